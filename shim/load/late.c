#include "shim/load/late.h"

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/formats/elf.h"
#include "lib/resolver/candidate.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/rules/rules.h"
#include "shim/vm/vm.h"

/*
 * A file that a load in progress may map. Exemptions live on the heap, because a constructor may
 * leave by longjmp or pthread_exit.
 */
static struct exemption {
    struct exemption *next;
    uint64_t load_id;
    struct file_id id;
    uint64_t name_hash;
} * exemptions;

static uint64_t judged_up_to; /* Objects up to this sequence number need no further check. */
static atomic_bool is_paused, has_namespaces, has_noticed_vm;

void late_exempt(uint64_t load_id, const struct closure *closure)
{
    HOLD_LOCK;
    for (; closure; closure = closure->other) {
        EACH_FILE (file, closure) {
            struct exemption *added =
                file->found_as && file->state != CLOSURE_MAPPED ? malloc(sizeof *added) : NULL;
            if (!added)
                continue;
            *added = (struct exemption){exemptions, load_id, file->id,
                                        table_hash_string(file->found_as)};
            exemptions = added;
        }
    }
}

void late_end_exemption(uint64_t load_id)
{
    HOLD_LOCK;
    for (struct exemption **link = &exemptions, *exemption; (exemption = *link);) {
        if (!load_id || exemption->load_id == load_id) {
            *link = exemption->next;
            free(exemption);
        } else {
            link = &exemption->next;
        }
    }
}

static bool is_exempt(const struct mapped_object *object)
{
    uint64_t name_hash = table_hash_string(object->name);
    for (const struct exemption *exemption = exemptions; exemption; exemption = exemption->next)
        if (file_id_same_inode(&exemption->id, &object->id) || exemption->name_hash == name_hash)
            return true;
    return false;
}

/* Returns the first late object, or NULL. Marks the objects before it as judged. */
static struct mapped_object *first_unjudged(void)
{
    HOLD_LOCK;
    struct mapped_object *object = mapped_after(judged_up_to);
    for (; object && (object->judged || object->is_startup || is_exempt(object));
         object = object->next) {
        object->judged = true;
        judged_up_to = object->sequence;
    }
    return object;
}

static bool depends_on(const struct mapped_object *dependent, const struct mapped_object *object)
{
    EACH_STRING (needed, dependent->needs)
        if (equals(path_name(needed), path_name(object->name)))
            return true;
    return false;
}

/* Fills in `file` from a mapped object. Returns false if memory runs out. */
static bool describe(const struct mapped_object *object, struct closure_file *file)
{
    /* Do not judge libjvm.so, whose own load activated the policy. Do judge its dependencies. */
    if (file->parent < 0 && vm_is_main_library(object->name) &&
        object->sequence <= rules_vm_since())
        file->state = CLOSURE_MAPPED;
    file->name = strdup(file->parent < 0 ? object->name : path_name(object->name));
    file->found_as = strdup(object->absolute_name);
    if (object->digest)
        memcpy(file->digest, object->digest, sizeof file->digest);
    struct object_info seen = mapped_object_info(object);
    return file->name && backing_file_describe(&seen, file);
}

struct description {
    const void *dynamic; /* the object to describe, or NULL for the first late one */
    struct closure closure;
};

/*
 * Builds a closure of an object and its dependencies, which follow it in the linker's list. Runs
 * with that list locked, so that no object is unmapped. If memory runs out, the closure stays empty
 * and the objects stay unjudged.
 */
static void describe_load(void *context)
{
    struct description *wanted = context;
    struct closure *closure = &wanted->closure;
    /* Lock first, or mapped_refresh could deadlock with a fork. */
    HOLD_LOCK;
    bool complete = mapped_refresh();
    struct mapped_object *root =
        wanted->dynamic ? mapped_by_dynamic(wanted->dynamic) : first_unjudged();
    struct mapped_object *object = root;
    if (!root || !complete || !(closure->files = calloc(mapped_count(), sizeof *closure->files)))
        return;
    for (; complete && object && (wanted->dynamic || !object->judged); object = object->next) {
        int parent = 0;
        const struct mapped_object *dependent = root;
        for (; dependent != object && !depends_on(dependent, object); dependent = dependent->next)
            parent++;
        if (dependent == object && object != root)
            break;
        closure->files[closure->count].parent = object == root ? -1 : parent;
        complete = describe(object, &closure->files[closure->count++]);
    }
    for (; complete && !wanted->dynamic && root != object; root = root->next)
        root->judged = true;
    if (!complete)
        closure_free(closure);
}

/* Returns whether the file is in a system directory or is listed in ld.so.cache. */
static bool is_system_file(const struct closure_file *file)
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

struct closure late_describe(const void *dynamic)
{
    struct description wanted = {dynamic};
    image_with_list_locked(describe_load, &wanted);
    EACH_FILE (file, &wanted.closure) {
        AUTO_CANDIDATE struct candidate opened = NO_CANDIDATE;
        if (closure_reopen(file, &opened))
            file->elf = elf_read(opened.fd, opened.id.offset, opened.size);
        file->system = is_system_file(file);
    }
    return wanted.closure;
}

bool late_is_module_of_libc(const struct closure_file *file)
{
    const char *name = path_name(file->name);
    return file->system &&
           (strstr(file->path, "/gconv/") || starts_with(name, "libnss_") ||
            is_in_list(name, "libgcc_s.so.1 libidn2.so.0 libcidn.so.1 libcjson.so.1", " "));
}

static void judge_load(struct closure *closure)
{
    struct judge_query query = vm_describe_process(NULL);
    AUTO_TEXT struct text error = {0};
    struct rules rules = rules_get(&error);
    /* Under a launcher other than `java`, the VM's directory is not known until the VM runs. */
    bool is_vm = closure->files->state == CLOSURE_MAPPED;
    AUTO_FREE char *directory =
        is_vm && !query.vm_directory ? path_directory(closure->files->path) : NULL;
    query.vm_directory = directory ? directory : query.vm_directory;
    query.policy = rules.policy;
    query.policy_path = rules.path;
    query.by_vm = late_is_module_of_libc(closure->files);
    bool needs_rule = false;
    for (size_t i = 0; i < closure->count; i++)
        needs_rule |= judge_needs_rule(&query, closure, i);
    if (query.by_vm && !needs_rule) {
        /* The shim's own cJSON is seen here only if another thread is reading the policy. */
        if (!equals(path_name(closure->files->name), "libcjson.so.1"))
            trace_mapped(closure);
        return;
    }

    struct finding denial = {0};
    struct judge_verdict verdict = judge_closure(&query, closure, DENIED_LATE, &denial);
    if (rules.broken)
        denial = diagnose_broken_policy(closure->files->path, text_string(&error));
    if (!needs_rule && !denial.cause) {
        trace_mapped(closure);
        return;
    }
    struct trace_load record = {trace_next_load_id(), .late = true,
                                .result = "loaded",   .requested = closure->files->name,
                                .rule = verdict.rule, .closure = closure,
                                .query = &query};
    trace_load_describe(&record, verdict.by_rule);
    trace_load_add_finding(&record, denial, !rules.audit);
    trace_load(&record);
    finding_free(&record.finding);
}

/*
 * Makes every object but the shim and its dependencies eligible for another check. Loads in
 * progress lose their exemptions, because one of them may be the load that mapped the VM.
 */
static void forget_verdicts(void)
{
    HOLD_LOCK;
    judged_up_to = 0;
    late_end_exemption(0);
    for (struct mapped_object *object = mapped_program(); object; object = object->next)
        object->judged = mapped_root_of(object)->dynamic == image_of_shim().dynamic;
}

void late_judge(void)
{
    if (is_paused || image_list_is_stuck)
        return;
    /*
     * Recheck the libraries that were loaded before the VM, once. A "processes": "jvm" policy has
     * not seen them, and a forked child's trace lacks them, although `learn` needs them.
     */
    bool has_vm = rules_vm_since() || vm_describe_process(NULL).vm_since;
    if (has_vm && !atomic_exchange(&has_noticed_vm, true)) {
        const struct policy *policy = rules_get(NULL).policy;
        if (lock_fork_depth() > 0 || (policy && policy_settings(policy)->jvm_only))
            forget_verdicts();
    }
    for (bool more = true; more && first_unjudged();) {
        struct closure closure = late_describe(NULL);
        if ((more = closure.count > 0))
            judge_load(&closure);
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
        thread_deferred_count++; /* The dlsym stub takes its slow path from now on. */
}

void late_check_namespaces(void)
{
    if (!has_namespaces)
        return;
    struct host_state host = thread_enter();
    late_check();
    thread_leave(host);
}

/* Leave out system libraries, since no application code has run yet to load them. */
void late_include_after_vm(void)
{
    mapped_refresh();
    lock_take();
    bool past_vm = false;
    for (struct mapped_object *object = mapped_program(); object; object = object->next) {
        past_vm |= vm_is_main_library(object->name) && mapped_root_of(object) == object;
        AUTO_FREE char *path =
            past_vm && !object->foreign ? mapped_real_path(object->dynamic) : NULL;
        object->is_startup &= !path || resolver_is_system_path(path);
    }
    lock_release();
    forget_verdicts();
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
