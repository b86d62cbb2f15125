#include "shim/load/late.h"

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/formats/elf.h"
#include "lib/resolver/candidate.h"
#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/rules/rules.h"
#include "shim/vm/vm.h"

/* On the heap, as a constructor may leave by longjmp or pthread_exit. */
struct late_ticket {
    struct late_ticket *next;
    struct text keys; /* an array of uint64_t: the inode of each file, and a hash of its name */
};

static struct late_ticket *tickets;
static uint64_t judged_up_to; /* a sequence */
static atomic_bool is_paused, has_namespaces, has_noticed_vm;

static uint64_t key_of(const struct file_id *id)
{
    return id->inode ^ id->device << 32;
}

struct late_ticket *late_expect(const struct closure *closure)
{
    struct late_ticket *ticket = calloc(1, sizeof *ticket);
    if (!ticket)
        return NULL;
    for (; closure; closure = closure->other) {
        EACH_FILE (file, closure) {
            if (!file->found_as || file->state == CLOSURE_MAPPED)
                continue;
            uint64_t keys[] = {key_of(&file->id), table_hash_string(file->found_as)};
            text_add_bytes(&ticket->keys, (const char *)keys, sizeof keys);
        }
    }
    HOLD_LOCK;
    ticket->next = tickets;
    return tickets = ticket;
}

void late_release(struct late_ticket *ticket)
{
    if (!ticket)
        return;
    HOLD_LOCK;
    struct late_ticket **link = &tickets;
    while (*link != ticket)
        link = &(*link)->next;
    *link = ticket->next;
    text_free(&ticket->keys);
    free(ticket);
}

static bool is_expected(const struct mapped_object *object)
{
    uint64_t inode = key_of(&object->id), name = table_hash_string(object->name);
    for (const struct late_ticket *ticket = tickets; ticket; ticket = ticket->next) {
        const uint64_t *keys = (const void *)ticket->keys.data;
        for (size_t i = 0; i < ticket->keys.length / sizeof *keys; i++)
            if (keys[i] == inode || keys[i] == name)
                return true;
    }
    return false;
}

static struct mapped_object *first_unjudged(void)
{
    HOLD_LOCK;
    struct mapped_object *object = mapped_after(judged_up_to);
    for (; object && (object->judged || object->is_startup || is_expected(object));
         object = object->next) {
        object->judged = true;
        judged_up_to = object->sequence;
    }
    return object;
}

static bool needs(const struct mapped_object *needer, const struct mapped_object *object)
{
    EACH_STRING (need, needer->needs)
        if (equals(path_name(need), path_name(object->name)))
            return true;
    return false;
}

/* The VM's own file needs no rule, as without it there would be no VM. Its dependencies may. */
static bool describe(const struct mapped_object *object, struct closure_file *file)
{
    if (file->parent < 0 && vm_is_named(object->name) && object->sequence <= rules_vm_since())
        file->state = CLOSURE_MAPPED;
    file->name = strdup(file->parent < 0 ? object->name : path_name(object->name));
    file->found_as = strdup(object->absolute_name);
    if (object->digest)
        memcpy(file->digest, object->digest, sizeof file->digest);
    struct sighting seen = mapped_sighting(object);
    return file->name && identity_describe(&seen, file);
}

/*
 * Describes the first unjudged object and those that it brought in, which the linker lists right
 * behind it. The list is locked, so none is unmapped meanwhile. Without memory it leaves them.
 */
static void take_next_load(void *context)
{
    struct closure *closure = context;
    HOLD_LOCK; /* first, or the inner walk would wait for a fork that waits for the outer */
    bool complete = mapped_refresh();
    struct mapped_object *root = first_unjudged(), *object = root;
    if (!root || !complete || !(closure->files = calloc(mapped_count(), sizeof *closure->files)))
        return;
    for (; complete && object && !object->judged; object = object->next) {
        int parent = 0;
        const struct mapped_object *needer = root;
        for (; needer != object && !needs(needer, object); needer = needer->next)
            parent++;
        if (needer == object && object != root)
            break;
        closure->files[closure->count].parent = object == root ? -1 : parent;
        complete = describe(object, &closure->files[closure->count++]);
    }
    for (; complete && root != object; root = root->next)
        root->judged = true;
    if (!complete)
        closure_free(closure);
}

/* As for any load, a file is the system's also if ld.so.cache leads to it. */
static bool is_systems(const struct closure_file *file)
{
    if (resolver_is_system_path(file->path))
        return true;
    struct closure found;
    struct resolver_request request = {.name = path_name(file->name)};
    bool listed = resolver_resolve(&(struct resolver_process){0}, &request, &found) &&
                  found.files->system && equals(found.files->path, file->path);
    closure_free(&found);
    return listed;
}

/* What the C library loads for itself, and the shim for reading a policy. */
static bool is_module_of_libc(const struct closure_file *file)
{
    const char *name = path_name(file->name);
    return file->system &&
           (strstr(file->path, "/gconv/") || starts_with(name, "libnss_") ||
            is_among(name, "libgcc_s.so.1 libidn2.so.0 libcidn.so.1 libcjson.so.1", " "));
}

static void judge_load(struct judge_case question, struct closure *closure)
{
    AUTO_TEXT struct text error = {0};
    struct rules rules = rules_get(&error);
    EACH_FILE (file, closure) {
        AUTO_CANDIDATE struct candidate opened = NO_CANDIDATE;
        if (closure_reopen(file, &opened))
            file->elf = elf_read(opened.fd, opened.id.offset, opened.size);
        file->system = is_systems(file);
    }
    /* Behind another launcher than java's, the VM's directory is known only once the VM runs. */
    bool is_vm = closure->files->state == CLOSURE_MAPPED;
    AUTO_FREE char *home =
        is_vm && !question.vm_directory ? path_directory(closure->files->path) : NULL;
    question.vm_directory = home ? home : question.vm_directory;
    question.policy = rules.policy;
    question.policy_path = rules.path;
    question.by_vm = is_module_of_libc(closure->files);
    bool needs_rule = false;
    for (size_t i = 0; i < closure->count; i++)
        needs_rule |= judge_needs_rule(&question, closure, i);
    if (question.by_vm && !needs_rule)
        return;

    struct finding denial = {0};
    struct judge_verdict verdict = judge_closure(&question, closure, DENIED_LATE, &denial);
    if (rules.broken)
        denial = diagnose_broken_policy(closure->files->path, text_string(&error));
    if (!needs_rule && !denial.cause)
        return;
    struct trace_load record = {trace_next_load_id(), .late = true,
                                .result = "loaded",   .requested = closure->files->name,
                                .rule = verdict.rule, .closure = closure,
                                .question = &question};
    trace_load_describe(&record, &question, closure, verdict.by_rule);
    trace_load_add_finding(&record, denial, !rules.audit);
    trace_load(&record);
    finding_free(&record.finding);
}

/* That includes the loads under way, one of which may have brought the VM. */
static void judge_again(void)
{
    HOLD_LOCK;
    judged_up_to = 0;
    for (struct late_ticket *ticket = tickets; ticket; ticket = ticket->next)
        text_clear(&ticket->keys);
    for (struct mapped_object *object = mapped_program(); object; object = object->next)
        object->judged = mapped_root_of(object)->dynamic == image_own().dynamic;
}

/*
 * A policy for JVMs has not seen what came before the VM. Nor does a forked child's part of the
 * trace have it, from which `learn` makes such a policy.
 */
static void notice_vm(void)
{
    if (has_noticed_vm || atomic_exchange(&has_noticed_vm, true))
        return;
    const struct policy *policy = rules_get(NULL).policy;
    if (lock_fork_depth() > 0 || (policy && policy_settings(policy)->jvm_only))
        judge_again();
}

void late_judge(void)
{
    if (is_paused || image_list_is_stuck)
        return;
    if (rules_vm_since() || vm_describe_process(NULL).vm_since)
        notice_vm();
    for (bool more = true; more && first_unjudged();) {
        struct closure closure = {0};
        image_with_list_locked(take_next_load, &closure);
        if ((more = closure.count > 0))
            judge_load(vm_describe_process(NULL), &closure);
        closure_free(&closure);
    }
}

void late_check(void)
{
    if (mapped_newest() > 0 && mapped_refresh())
        late_judge();
}

void late_watch_namespaces(void)
{
    if (!atomic_exchange(&has_namespaces, true))
        thread_deferred_count++;
}

void late_check_namespaces(void)
{
    if (!has_namespaces)
        return;
    struct host_state host = thread_enter();
    late_check();
    thread_leave(host);
}

/* Only the VM has run so far, so what comes from the system is its own. */
void late_distrust_after_vm(void)
{
    mapped_refresh();
    lock_take();
    bool past_vm = false;
    for (struct mapped_object *object = mapped_program(); object; object = object->next) {
        past_vm |= vm_is_named(object->name) && mapped_root_of(object) == object;
        AUTO_FREE char *path =
            past_vm && !object->foreign ? mapped_real_path(object->dynamic) : NULL;
        object->is_startup &= !path || resolver_is_system_path(path);
    }
    lock_release();
    judge_again();
}

void late_pause(bool paused)
{
    mapped_refresh();
    vm_describe_process(NULL);
    has_noticed_vm = true;
    HOLD_LOCK;
    judged_up_to = mapped_newest();
    is_paused = paused;
}
