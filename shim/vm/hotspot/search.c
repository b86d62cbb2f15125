#include "shim/vm/hotspot/search.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/path.h"
#include "shim/linker/mapped.h"
#include "shim/process/thread.h"
#include "shim/rules/rules.h"
#include "shim/vm/common/java.h"
#include "shim/vm/common/process_snapshot.h"
#include "shim/vm/common/request.h"
#include "shim/vm/hotspot/installation.h"

/* The probes for one file name, in order and each once. Only the last can have hit. */
struct hotspot_search {
    uint64_t started;
    bool hit;
    size_t last; /* the offset of the latest probe */
    size_t size;
    char paths[]; /* back to back, then an empty one */
};

static _Thread_local struct hotspot_search *current_search;
_Thread_local bool hotspot_search_expects_probe;

void hotspot_search_forget(void)
{
    free(current_search);
    current_search = NULL;
    hotspot_search_expects_probe = false;
}

/* System.loadLibrary always looks in the VM's own directory first. */
static bool is_by_name(const struct hotspot_search *search)
{
    return search && search->last > 0;
}

char *hotspot_search_hit(bool *by_name)
{
    const struct hotspot_search *search = current_search;
    *by_name = is_by_name(search);
    return search && search->hit ? strdup(search->paths + search->last) : NULL;
}

static void add_probe(const char *path, bool exists)
{
    struct hotspot_search *search = current_search;
    if (search && (search->hit || strcmp(path_name(search->paths), path_name(path)) != 0)) {
        hotspot_search_forget();
        search = NULL;
    }
    size_t used = search ? search->size : 0;
    size_t at = 0;
    while (at < used && strcmp(search->paths + at, path) != 0)
        at += strlen(search->paths + at) + 1;
    if (at == used) {
        size_t size = strlen(path) + 1;
        search = realloc(search, sizeof *search + used + size + 1);
        if (!search) {
            hotspot_search_forget();
            return;
        }
        memcpy(search->paths + used, path, size);
        search->size = used + size;
        search->paths[search->size] = '\0';
        current_search = search;
    }
    if (used == 0) {
        search->started = clock_elapsed();
        thread_self()->at_exit = hotspot_search_forget;
        thread_clean_up_at_exit();
    }
    search->last = at;
    search->hit = exists;
}

static void record(struct trace_load *load, struct finding finding,
                   const struct hotspot_caller *caller, const struct registry_entry *known)
{
    const struct hotspot_search *search = current_search;
    load->class_name = caller->class_name;
    load->loader = caller->loader;
    load->by_name = caller->by_name;
    request_record(load, finding, search ? search->started : clock_elapsed());
    if (known)
        trace_warning(load->id,
                      diagnose_mapping(load->path, &known->facts.key.file, &known->facts.stamp));
}

/* The VM keeps its libraries by canonical path. For the caller to drop. */
static struct registry_entry *find_known(const char *path)
{
    struct registry_entry *entry = registry_find_requested(path, NULL);
    struct stat status;
    if (entry || stat(path, &status) != 0)
        return entry;
    return registry_find(&(struct registry_key){.file = file_id_of(&status)}, NULL);
}

/* The VM answers a repeat without telling anyone. */
static void record_if_repeat(JNIEnv *env, const char *path)
{
    struct registry_entry *entry = find_known(path);
    /* The JDK repeats its own loads freely, and early, when a stack is not safe to read. */
    bool worth_a_look = entry && entry->facts.owner != loader_boot();
    registry_drop(entry);
    AUTO_FREE char *canonical = worth_a_look ? realpath(path, NULL) : NULL;
    if (!canonical)
        return;

    struct hotspot_stack stack;
    struct hotspot_caller caller = {0};
    hotspot_stack_read(env, &stack);
    hotspot_stack_caller(env, &stack, 0, &caller);
    entry = registry_find_requested(canonical, caller.loader);
    if (entry && entry->facts.owner == caller.loader) {
        struct trace_load load = {
            .requested = path, .path = canonical, .result = "already_loaded", .quiet = true};
        record(&load, NO_FINDING, &caller, entry);
    }
    registry_drop(entry);
    loader_drop(caller.loader);
    hotspot_stack_free(&stack);
}

void hotspot_search_probed(JNIEnv *env, jobject file, bool exists)
{
    /* A denial's remedy needs the name too. */
    if ((!trace_is_on() && !rules_get(NULL).policy) || !java_frame_begin(env))
        return;
    static _Atomic(jfieldID) id;
    AUTO_FREE char *path = java_string(
        env, java_known_field(env, file, &id, "java/io/File", "path", "Ljava/lang/String;"));
    if (path)
        add_probe(path, exists);
    else
        hotspot_search_forget();
    if (path && exists && current_search && trace_is_on())
        record_if_repeat(env, path);
    java_frame_end(env);
}

static void record_conflict(const struct hotspot_search *search,
                            const struct hotspot_caller *caller)
{
    const char *requested = search->paths + search->last;
    AUTO_FREE char *canonical = realpath(requested, NULL);
    const char *path = canonical ? canonical : requested;
    struct registry_entry *conflicting = find_known(path);
    struct trace_load load = {.requested = requested,
                              .path = path,
                              .conflicting = conflicting ? &conflicting->facts : NULL};
    record(&load, registry_explain_conflict(path, caller->loader, load.conflicting), caller,
           conflicting);
    registry_drop(conflicting);
}

static void record_miss(JNIEnv *env, const struct hotspot_search *search,
                        const struct hotspot_caller *caller)
{
    const char *last = search ? search->paths + search->last : NULL;
    AUTO_FREE char *message = search ? NULL : hotspot_stack_message(env);
    const char *argument = message && strstr(message, ": ") ? strstr(message, ": ") + 2 : NULL;
    struct trace_load load = {.requested = !search           ? argument
                                           : caller->by_name ? path_name(last)
                                                             : last};
    AUTO_SNAPSHOT struct process_snapshot snapshot = {0};
    process_snapshot_read_properties(env);
    mapped_refresh();
    const struct surroundings *around =
        process_snapshot_take(&snapshot, installation_directory(NULL));
    record(&load,
           !search           ? diagnose_java_argument(argument, caller->by_name, around)
           : caller->by_name ? diagnose_java_miss(search->paths, around)
                             : diagnose_java_path(last, around),
           caller, NULL);
}

void hotspot_search_refused(JNIEnv *env, const struct hotspot_frame *thrower,
                            const struct hotspot_caller *caller)
{
    /* Runtime throws about the argument itself, before any probe; what we hold is then stale. */
    bool probed = strcmp(thrower->class_name, "java.lang.Runtime") != 0;
    if (!probed)
        hotspot_search_forget();
    const struct hotspot_search *search = current_search;
    if (search && search->hit)
        record_conflict(search, caller);
    else if (search || !probed)
        record_miss(env, search, caller);
    hotspot_search_forget();
}

void hotspot_search_refused_unseen(JNIEnv *env)
{
    const struct hotspot_search *search = current_search;
    if (search && !search->hit)
        record_miss(env, search, &(struct hotspot_caller){.by_name = is_by_name(search)});
    hotspot_search_forget();
}
