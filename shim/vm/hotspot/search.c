#include "shim/vm/hotspot/search.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "shim/load/warnings.h"
#include "shim/process/clock.h"
#include "shim/process/thread.h"
#include "shim/registry/conflict.h"
#include "shim/rules/rules.h"
#include "shim/trace/trace.h"
#include "shim/vm/common/java.h"

/* The probes for one file name, in order and each once. Only the last can have hit. */
struct hotspot_search {
    uint64_t started;
    bool hit;
    size_t last; /* the offset of the latest probe */
    size_t size;
    char paths[]; /* back to back */
};

void hotspot_search_forget(void)
{
    struct thread *thread = thread_self();
    free(thread->search);
    thread->search = NULL;
    thread->expects_probe = false;
}

char *hotspot_search_hit(void)
{
    const struct hotspot_search *search = thread_self()->search;
    return search && search->hit ? strdup(search->paths + search->last) : NULL;
}

static void add_probe(const char *path, bool exists)
{
    struct thread *thread = thread_self();
    struct hotspot_search *search = thread->search;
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
        search = realloc(search, sizeof *search + used + size);
        if (!search) {
            hotspot_search_forget();
            return;
        }
        memcpy(search->paths + used, path, size);
        search->size = used + size;
        thread->search = search;
    }
    if (used == 0) {
        search->started = clock_elapsed();
        thread_clean_up_at_exit();
    }
    search->last = at;
    search->hit = exists;
}

static void record(struct trace_load *load, const struct hotspot_caller *caller, uint64_t started)
{
    AUTO_TEXT struct text unused = {0};
    rules_get(&unused); /* the `start` record names the policy */
    load->id = trace_next_load_id();
    load->jni = true;
    load->class_name = caller->class_name;
    load->loader = caller->loader;
    load->timed = true;
    load->duration_ns = clock_elapsed() - started;
    trace_load(load);
    if (load->rival)
        warnings_check_mapping(load->id, load->path, &load->rival->key.file, &load->rival->stamp);
}

static struct registry_entry *find_by_file(const char *path, const struct loader *owner)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return NULL;
    return registry_find(&(struct registry_key){.file = file_id_of(&status)}, owner);
}

/* The VM keeps its libraries by canonical path, and answers a repeat without telling anyone. */
static void record_if_repeat(JNIEnv *env, const char *path)
{
    struct registry_entry *entry = registry_find_requested(path, NULL);
    if (!entry)
        entry = find_by_file(path, NULL);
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
        record(&load, &caller, thread_self()->search->started);
        warnings_check_mapping(load.id, canonical, &entry->facts.key.file, &entry->facts.stamp);
    }
    registry_drop(entry);
    loader_drop(caller.loader);
    hotspot_stack_free(&stack);
}

void hotspot_search_probed(JNIEnv *env, jobject file, bool exists)
{
    if (!trace_is_on() || !java_frame_begin(env))
        return;
    static _Atomic(jfieldID) id;
    AUTO_FREE char *path = java_string(
        env, java_known_field(env, file, &id, "java/io/File", "path", "Ljava/lang/String;"));
    if (path)
        add_probe(path, exists);
    else
        hotspot_search_forget();
    if (path && exists && thread_self()->search)
        record_if_repeat(env, path);
    java_frame_end(env);
}

static void record_conflict(const struct hotspot_search *search,
                            const struct hotspot_caller *caller)
{
    const char *requested = search->paths + search->last;
    AUTO_FREE char *canonical = realpath(requested, NULL);
    const char *path = canonical ? canonical : requested;
    struct registry_entry *rival = registry_find_requested(path, NULL);
    if (!rival)
        rival = find_by_file(path, NULL);
    AUTO_TEXT struct text message = {0};
    conflict_explain(&message, path, caller->loader, rival ? &rival->facts : NULL);
    struct trace_load load = {.requested = requested,
                              .path = path,
                              .result = "conflict",
                              .message = text_string(&message),
                              .rival = rival ? &rival->facts : NULL};
    record(&load, caller, search->started);
    registry_drop(rival);
}

/* loadLibrary("libfoo.so") looks for liblibfoo.so.so; either half of that is the same mistake. */
static void add_name_hint(struct text *message, const char *file_name)
{
    size_t length = strlen(file_name);
    if (length < 6 || strncmp(file_name, "lib", 3) != 0)
        return;
    AUTO_FREE char *passed = strndup(file_name + 3, length - 6);
    if (!passed)
        return;
    const char *bare = strncmp(passed, "lib", 3) == 0 && passed[3] ? passed + 3 : passed;
    const char *suffix = strstr(bare, ".so");
    size_t bare_length =
        suffix && (!suffix[3] || suffix[3] == '.') ? (size_t)(suffix - bare) : strlen(bare);
    if (bare_length != strlen(passed))
        text_addf(message,
                  "System.loadLibrary adds \"lib\" and \".so\" itself, so pass \"%.*s\" in "
                  "place of \"%s\". Otherwise ",
                  (int)bare_length, bare, passed);
}

static void explain_miss(struct text *message, const struct hotspot_search *search)
{
    const char *file_name = path_name(search->paths);
    text_addf(message, "no %s in any of: ", file_name);
    for (size_t at = 0; at < search->size; at += strlen(search->paths + at) + 1) {
        AUTO_FREE char *directory = path_directory(search->paths + at);
        text_addf(message, "%s%s", at ? ", " : "", directory ? directory : "?");
    }
    text_add(message, "; ");
    add_name_hint(message, file_name);
    text_add(message, "add its directory to -Djava.library.path, which is read only at start-up");
}

static void record_miss(const struct hotspot_search *search, const struct hotspot_caller *caller)
{
    AUTO_TEXT struct text message = {0};
    struct trace_load load = {.result = "failed", .cause = "not_found"};
    if (!search) {
        text_add(&message, caller->by_name
                               ? "System.loadLibrary was given a name that it cannot use; pass a "
                                 "bare name with no slash, or give a path to System.load"
                               : "System.load was given a relative path; pass an absolute one, or "
                                 "give a bare name to System.loadLibrary");
    } else if (caller->by_name) {
        load.requested = path_name(search->paths);
        explain_miss(&message, search);
    } else {
        load.requested = search->paths + search->last;
        text_addf(&message,
                  "%s does not exist, or a directory above it cannot be entered; check "
                  "the path given to System.load",
                  load.requested);
    }
    load.message = text_string(&message);
    record(&load, caller, search ? search->started : clock_elapsed());
}

void hotspot_search_refused(const struct hotspot_frame *thrower,
                            const struct hotspot_caller *caller)
{
    /* Runtime throws about the argument itself, before any probe; what we hold is then stale. */
    bool probed = strcmp(thrower->class_name, "java.lang.Runtime") != 0;
    const struct hotspot_search *search = probed ? thread_self()->search : NULL;
    if (search && search->hit)
        record_conflict(search, caller);
    else if (search || !probed)
        record_miss(search, caller);
    hotspot_search_forget();
}
