#include "shim/vm/hotspot/library_search.h"

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "shim/linker/mapped.h"
#include "shim/process/thread.h"
#include "shim/rules/rules.h"
#include "shim/vm/common/process_snapshot.h"
#include "shim/vm/common/request.h"
#include "shim/vm/hotspot/holders.h"
#include "shim/vm/hotspot/vm_directory.h"

/* `search` holds the candidate paths that this thread has tried for one file name, or is NULL. */
static _Thread_local struct library_search {
    uint64_t started;
    struct text paths; /* each path once, in order, with its NUL */
    size_t last;       /* the offset in `paths` of the latest candidate */
    bool found;        /* whether the latest candidate exists */
} * search;

static void end_search(void)
{
    if (search)
        text_free(&search->paths);
    free(search);
    search = NULL;
}

static const char *last_path(void)
{
    return search->paths.data + search->last;
}

char *library_search_finish(bool *by_name)
{
    /* System.load tries one path. System.loadLibrary tries the VM's own directory first. */
    *by_name = search && search->last > 0;
    char *path = search && search->found ? strdup(last_path()) : NULL;
    end_search();
    return path;
}

static void add_path(const char *path, bool exists)
{
    if (search && (search->found || !equals(path_name(last_path()), path_name(path))))
        end_search();
    if (!search) {
        search = calloc(1, sizeof *search);
        if (!search)
            return;
        search->started = clock_monotonic_ns();
        thread_self()->at_exit = end_search;
        thread_clean_up_at_exit();
    }
    search->found = exists;
    search->last = 0;
    while (search->last < search->paths.length && !equals(last_path(), path))
        search->last += strlen(last_path()) + 1;
    if (search->last == search->paths.length)
        text_add_bytes(&search->paths, path, strlen(path) + 1);
    if (search->paths.failed)
        end_search();
}

static void record(struct trace_load *load, struct finding finding,
                   const struct hotspot_caller *caller, const struct registry_entry *known)
{
    load->class_name = caller->class_name;
    load->loader = caller->loader;
    load->by_name = caller->by_name;
    request_record(load, finding, search ? search->started : clock_monotonic_ns());
    if (known)
        trace_warning(load->id,
                      diagnose_mapping(load->path, &known->facts.key.file, &known->facts.stamp));
}

/* Returns the registry's entry for a path, by spelling or else by file. Release the result. */
static struct registry_entry *find_known(const char *path)
{
    struct registry_entry *entry = registry_find_requested(path, NULL);
    struct stat status;
    if (entry || stat(path, &status) != 0)
        return entry;
    return registry_find(&(struct registry_key){.file = file_id_of(&status)}, NULL);
}

/* Records a load of a library that the same loader already has. The JDK answers such a repeat in
 * Java. With -XX:-StackTraceInThrowable the loader is unknown, and nothing is recorded. */
static void record_if_repeat(JNIEnv *env, const char *path)
{
    struct registry_entry *entry = find_known(path);
    /* The JDK often repeats its own loads, some so early that the stack is not safe to read. */
    bool is_of_application = entry && entry->facts.owner != loader_boot();
    registry_release(entry);
    AUTO_FREE char *canonical = is_of_application ? realpath(path, NULL) : NULL;
    if (!canonical)
        return;

    AUTO_JAVA_STACK struct java_stack stack;
    struct hotspot_caller caller = {0};
    java_stack_read(env, &stack);
    hotspot_stack_caller(env, &stack, 0, &caller);
    entry = registry_find_requested(canonical, caller.loader);
    if (entry && entry->facts.owner == caller.loader) {
        struct trace_load load = {.requested = path,
                                  .path = canonical,
                                  .result = "already_loaded",
                                  .is_vm_or_system = true};
        record(&load, NO_FINDING, &caller, entry);
    }
    registry_release(entry);
    loader_release(caller.loader);
}

void library_search_add_candidate(JNIEnv *env, jobject file, bool exists)
{
    /* Even with no trace, the remedy for a denial needs the path before its links are resolved. */
    if ((!trace_is_on() && !rules_get(NULL).policy) || !java_frame_begin(env))
        return;
    AUTO_FREE char *path = java_string_field(env, file, "java/io/File", "path");
    if (path)
        add_path(path, exists);
    else
        end_search();
    if (path && exists && search && trace_is_on())
        record_if_repeat(env, path);
    java_frame_end(env);
}

static void record_conflict(JNIEnv *env, const struct hotspot_caller *caller)
{
    const char *requested = last_path();
    AUTO_FREE char *canonical = realpath(requested, NULL);
    const char *path = canonical ? canonical : requested;
    struct registry_entry *conflicting = find_known(path);
    struct trace_load load = {.requested = requested,
                              .path = path,
                              .conflicting = conflicting ? &conflicting->facts : NULL};
    record(&load,
           registry_explain_conflict(path, caller->loader, load.conflicting,
                                     holders_of_owner(env, load.conflicting)),
           caller, conflicting);
    registry_release(conflicting);
}

/* Records a file that was not found. With no search, the argument of System.load was itself
 * invalid, and is taken from the end of the error's message. */
static void record_not_found(JNIEnv *env, const struct hotspot_caller *caller)
{
    bool is_bad_argument = !search;
    AUTO_FREE char *message = is_bad_argument ? hotspot_stack_message(env) : NULL;
    AUTO_SNAPSHOT struct process_snapshot snapshot = {0};
    process_snapshot_read_properties(env);
    mapped_refresh();
    const struct process_info *process_info =
        process_snapshot_take(&snapshot, vm_directory_find(NULL));
    AUTO_FREE char *source = java_class_source(env, caller->type);
    struct trace_load load = {.source = source};
    struct finding finding;
    if (is_bad_argument) {
        load.requested = message && strstr(message, ": ") ? strstr(message, ": ") + 2 : NULL;
        finding = diagnose_java_argument(load.requested, caller->by_name, process_info);
    } else if (caller->by_name) {
        load.requested = path_name(last_path());
        AUTO_TEXT struct text directories = {0};
        EACH_STRING (path, search->paths.data) {
            AUTO_FREE char *directory = path_directory(path);
            text_addf(&directories, "%s%s", directories.length ? ":" : "",
                      directory ? directory : "");
        }
        finding = diagnose_java_search(load.requested, text_string(&directories), process_info);
    } else {
        load.requested = last_path();
        finding = diagnose_java_path(last_path(), process_info);
    }
    record(&load, finding, caller, NULL);
}

void library_search_fail(JNIEnv *env, const struct java_stack_frame *thrower,
                         const struct hotspot_caller *caller)
{
    /* Runtime rejects a bad argument before it tries any path, so the recorded paths are stale. */
    bool is_bad_argument = equals(thrower->class_name, "java.lang.Runtime");
    if (is_bad_argument)
        end_search();
    if (search && search->found)
        record_conflict(env, caller);
    else if (search || is_bad_argument)
        record_not_found(env, caller);
    end_search();
}

void library_search_fail_without_stack(JNIEnv *env)
{
    if (search && !search->found)
        record_not_found(env, &(struct hotspot_caller){.by_name = search->last > 0});
    end_search();
}
