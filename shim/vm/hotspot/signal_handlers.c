#include "shim/vm/hotspot/signal_handlers.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/syscall.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "shim/linker/mapped.h"
#include "shim/process/thread.h"
#include "shim/registry/active_loads.h"
#include "shim/trace/trace.h"
#include "shim/vm/hotspot/installation.h"

#define MEANS                                                                                      \
    "sigaction __sigaction signal sigset sigignore bsd_signal sysv_signal __sysv_signal syscall "  \
    "dlsym dlvsym"
#define ALLOCATES "malloc calloc realloc mmap mmap64 _Znwm _Znwj"

enum {
    LATER_LOOKS = 100,
    MOST_DATA = 32 << 20, /* that is searched for the address of the VM's handler */
};

static const struct {
    int number;
    char name[8];
} needed[] = {{SIGSEGV, "SIGSEGV"}, {SIGBUS, "SIGBUS"},   {SIGFPE, "SIGFPE"},
              {SIGILL, "SIGILL"},   {SIGUSR2, "SIGUSR2"}, {SIGPIPE, "SIGPIPE"}};

/* NULL where the handler was not the VM's to begin with. */
static void *_Atomic of_vm[COUNT_OF(needed)], *_Atomic last_seen[COUNT_OF(needed)];

static atomic_int looks_left;

/* This thread has loaded a library that imports a function that can change a handler. */
static _Thread_local bool may_have_changed_handlers;

/* The kernel's. */
struct action {
    void *handler;
    unsigned long flags;
    void *rest[6];
};

/* By system call, since libjsig's sigaction tells each caller what it wants to hear. */
static struct action action_of(int number)
{
    struct action action = {0};
    syscall(SYS_rt_sigaction, number, NULL, &action, sizeof(uint64_t));
    return action;
}

void signals_note_handlers(void)
{
    static atomic_bool noted;
    if (noted || atomic_exchange(&noted, true))
        return;
    for (size_t i = 0; i < COUNT_OF(needed); i++) {
        void *handler = action_of(needed[i].number).handler;
        AUTO_FREE char *path = mapped_real_path(image_dynamic_at(handler));
        if (path && equals(path_name(path), "libjvm.so"))
            of_vm[i] = last_seen[i] = handler;
    }
}

void signals_suspect(const struct closure *closure)
{
    for (size_t i = 0; i < closure->count && !may_have_changed_handlers; i++) {
        const struct closure_file *file = &closure->files[i];
        if (file->state != CLOSURE_NEW && (file->state != CLOSURE_MAPPED || file->system))
            continue;
        struct image image = mapped_image_of(&file->id);
        may_have_changed_handlers = image_may_import(&image, MEANS);
    }
}

/* Through /proc, as the library may have made some of its pages unreadable. */
static bool remembers(const void *handler, const void *vms)
{
    struct image_range data = image_segments_at(handler, PT_LOAD, PF_W);
    uintptr_t at = data.start, end = data.end;
    AUTO_CLOSE int fd = at ? open("/proc/self/mem", O_RDONLY | O_CLOEXEC) : -1;
    const void *words[256];
    for (size_t done = 0; fd >= 0 && at < end && done < MOST_DATA;
         at += sizeof words, done += sizeof words) {
        ssize_t size =
            file_read(fd, (void *)words, end - at < sizeof words ? end - at : sizeof words, at);
        for (ssize_t i = 0; i < size / (ssize_t)sizeof *words; i++)
            if (words[i] == vms)
                return true;
    }
    return false;
}

struct import_search {
    const void *dynamic;
    bool allocates;
};

static void look_for_allocator(void *context, const struct image *image)
{
    struct import_search *search = context;
    if (image->dynamic == search->dynamic)
        search->allocates = image_may_import(image, ALLOCATES);
}

/* To pass a signal on, a handler needs its context, and somewhere to have kept the old one. */
static enum chaining chaining_of(struct action action, const void *vms)
{
    struct import_search search = {image_dynamic_at(action.handler)};
    if (!search.dynamic || !(action.flags & SA_SIGINFO))
        return CHAINING_IMPOSSIBLE;
    if (remembers(action.handler, vms))
        return CHAINING_LIKELY;
    image_each(look_for_allocator, &search);
    return search.allocates ? CHAINING_POSSIBLE : CHAINING_IMPOSSIBLE;
}

/* With a NULL `path`, the warning is about whatever has the handler. */
static void warn_of_changes(uint64_t load_id, const char *path)
{
    AUTO_TEXT struct text names = {0};
    const void *taker = NULL;
    enum chaining worst = CHAINING_LIKELY;
    for (size_t i = 0; i < COUNT_OF(needed); i++) {
        struct action action = of_vm[i] ? action_of(needed[i].number) : (struct action){0};
        /* All that the VM wants of SIGPIPE is that it does not kill. */
        if (atomic_exchange(&last_seen[i], action.handler) == action.handler ||
            action.handler == of_vm[i] || (needed[i].number == SIGPIPE && action.handler))
            continue;
        text_addf(&names, "%s%s", names.length > 0 ? ", " : "", needed[i].name);
        taker = taker ? taker : image_dynamic_at(action.handler);
        enum chaining chaining = chaining_of(action, of_vm[i]);
        worst = chaining < worst ? chaining : worst;
    }
    /* A method that keeps the old handler chains to it, or is about to put it back. */
    if (names.length == 0 || (!path && worst == CHAINING_LIKELY))
        return;
    mapped_refresh();
    AUTO_FREE char *taker_path = mapped_real_path(taker);
    trace_warning(load_id, diagnose_stolen_signals(&(struct stolen_signals){
                               path ? path : taker_path, !path, names.data, taker_path, worst,
                               installation_directory(NULL)}));
}

void signals_check(uint64_t load_id, const char *path, bool goes_on)
{
    if (!may_have_changed_handlers || !path)
        return;
    looks_left = LATER_LOOKS;
    if (active_load_has_any())
        return;
    may_have_changed_handlers = goes_on;
    warn_of_changes(load_id, path);
}

void signals_look_again(void)
{
    if (looks_left <= 0 || active_load_has_any() || !trace_is_on())
        return;
    struct host_state host = thread_enter();
    looks_left--;
    if (of_vm[0] && action_of(needed[0].number).handler != last_seen[0])
        warn_of_changes(0, NULL);
    thread_leave(host);
}
