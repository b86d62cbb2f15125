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
#include "shim/vm/hotspot/vm_directory.h"

#define HANDLER_SETTERS                                                                            \
    "sigaction __sigaction signal sigset sigignore bsd_signal sysv_signal __sysv_signal syscall "  \
    "dlsym dlvsym"
#define ALLOCATORS "malloc calloc realloc mmap mmap64 _Znwm _Znwj"

enum {
    RECHECK_COUNT = 100,
    MAX_SCANNED_BYTES = 32 << 20,
};

static const struct {
    int number;
    char name[8];
} needed[] = {{SIGSEGV, "SIGSEGV"}, {SIGBUS, "SIGBUS"},   {SIGFPE, "SIGFPE"},
              {SIGILL, "SIGILL"},   {SIGUSR2, "SIGUSR2"}, {SIGPIPE, "SIGPIPE"}};

/* Both arrays hold NULL for a signal whose handler was not the VM's to begin with. */
static void *_Atomic vm_handlers[COUNT_OF(needed)], *_Atomic last_seen[COUNT_OF(needed)];

static atomic_int rechecks_left;

/* The flag is set once this thread has loaded a library that imports one of HANDLER_SETTERS. */
static _Thread_local bool may_have_changed_handlers;

/* The rt_sigaction system call fills this structure, with room to spare. */
struct kernel_sigaction {
    void *handler;
    unsigned long flags;
    void *rest[6];
};

/* Reads a handler by system call, because libjsig's sigaction reports saved handlers instead. */
static struct kernel_sigaction action_of(int number)
{
    struct kernel_sigaction action = {0};
    syscall(SYS_rt_sigaction, number, NULL, &action, sizeof(uint64_t));
    return action;
}

void signal_handlers_save(void)
{
    static atomic_bool is_saved;
    if (is_saved || atomic_exchange(&is_saved, true))
        return;
    for (size_t i = 0; i < COUNT_OF(needed); i++) {
        void *handler = action_of(needed[i].number).handler;
        AUTO_FREE char *path = mapped_real_path(image_dynamic_at(handler));
        if (path && equals(path_name(path), "libjvm.so"))
            vm_handlers[i] = last_seen[i] = handler;
    }
}

void signal_handlers_note_imports(const struct closure *closure)
{
    for (size_t i = 0; i < closure->count && !may_have_changed_handlers; i++) {
        const struct closure_file *file = &closure->files[i];
        if (file->state != CLOSURE_NEW && (file->state != CLOSURE_MAPPED || file->system))
            continue;
        struct image image = mapped_image_of(&file->id);
        may_have_changed_handlers = image_may_import(&image, HANDLER_SETTERS);
    }
}

/* Returns whether the library that defines `handler` has `vm_handler` in its writable data. Reads
 * through /proc/self/mem, because the library may have made some pages unreadable. */
static bool stores_address(const void *handler, const void *vm_handler)
{
    struct image_range data = image_segments_at(handler, PT_LOAD, PF_W);
    uintptr_t at = data.start, end = data.end;
    AUTO_CLOSE int fd = at ? open("/proc/self/mem", O_RDONLY | O_CLOEXEC) : -1;
    const void *words[256];
    for (size_t done = 0; fd >= 0 && at < end && done < MAX_SCANNED_BYTES;
         at += sizeof words, done += sizeof words) {
        ssize_t size =
            file_read(fd, (void *)words, end - at < sizeof words ? end - at : sizeof words, at);
        for (ssize_t i = 0; i < size / (ssize_t)sizeof *words; i++)
            if (words[i] == vm_handler)
                return true;
    }
    return false;
}

struct import_search {
    const void *dynamic;
    bool allocates;
};

static void check_for_allocator(void *context, const struct image *image)
{
    struct import_search *search = context;
    if (image->dynamic == search->dynamic)
        search->allocates = image_may_import(image, ALLOCATORS);
}

/* Estimates whether a new handler passes signals on to the VM's. To do so, it needs SA_SIGINFO, and
 * must have stored the old handler in its data or on the heap. */
static enum chaining chaining_of(struct kernel_sigaction action, const void *vm_handler)
{
    struct import_search search = {image_dynamic_at(action.handler)};
    if (!search.dynamic || !(action.flags & SA_SIGINFO))
        return CHAINING_IMPOSSIBLE;
    if (stores_address(action.handler, vm_handler))
        return CHAINING_LIKELY;
    image_each(check_for_allocator, &search);
    return search.allocates ? CHAINING_POSSIBLE : CHAINING_IMPOSSIBLE;
}

/* Warns of changed handlers. With a NULL `path`, blames the library that has the new handler. */
static void warn_of_changes(uint64_t load_id, const char *path)
{
    AUTO_TEXT struct text names = {0};
    const void *new_owner = NULL;
    enum chaining worst = CHAINING_LIKELY;
    for (size_t i = 0; i < COUNT_OF(needed); i++) {
        struct kernel_sigaction action =
            vm_handlers[i] ? action_of(needed[i].number) : (struct kernel_sigaction){0};
        /* The VM only needs SIGPIPE not to kill the process, so any handler will do. */
        if (atomic_exchange(&last_seen[i], action.handler) == action.handler ||
            action.handler == vm_handlers[i] || (needed[i].number == SIGPIPE && action.handler))
            continue;
        text_addf(&names, "%s%s", names.length > 0 ? ", " : "", needed[i].name);
        new_owner = new_owner ? new_owner : image_dynamic_at(action.handler);
        enum chaining chaining = chaining_of(action, vm_handlers[i]);
        worst = chaining < worst ? chaining : worst;
    }
    /* A native method that saved the old handler chains to it, or is about to restore it. */
    if (names.length == 0 || (!path && worst == CHAINING_LIKELY))
        return;
    mapped_refresh();
    AUTO_FREE char *new_owner_path = mapped_real_path(new_owner);
    trace_warning(load_id, diagnose_replaced_handlers(&(struct replaced_handlers){
                               path ? path : new_owner_path, !path, names.data, new_owner_path,
                               worst, vm_directory_find(NULL)}));
}

void signal_handlers_check(uint64_t load_id, const char *path, bool onload_follows)
{
    if (!may_have_changed_handlers || !path)
        return;
    rechecks_left = RECHECK_COUNT;
    if (active_load_has_any())
        return;
    may_have_changed_handlers = onload_follows;
    warn_of_changes(load_id, path);
}

void signal_handlers_recheck(void)
{
    if (rechecks_left <= 0 || active_load_has_any() || !trace_is_on())
        return;
    struct host_state host = thread_enter();
    rechecks_left--;
    if (vm_handlers[0] && action_of(needed[0].number).handler != last_seen[0])
        warn_of_changes(0, NULL);
    thread_leave(host);
}
