/*
 * bionic does not reveal where a namespace searches, so the shim hooks android_create_namespace to
 * record that. Id 0 stands for all the platform's own namespaces. No namespace is ever destroyed.
 */
#include "shim/linker/search_path.h"

#include "lib/base/cleanup.h"
#include "lib/base/struct_copy.h"
#include "shim/linker/linker_bionic.h"
#include "shim/process/export.h"
#include "shim/process/lock.h"
#include "shim/process/startup.h"
#include "shim/process/thread.h"

enum {
    TYPE_SHARED = 2 /* the new namespace starts with its parent's directories and libraries */
};

struct namespace_paths {
    intptr_t id;
    intptr_t parent;
    bool shared;
    const char *library_path;
    const char *default_path;
    struct namespace_paths *older;
};

typedef void *create_function(const char *, const char *, const char *, uint64_t, const char *,
                              void *);

void *loader_create(const char *, const char *, const char *, uint64_t, const char *, void *,
                    const void *) MAY_BE_ABSENT("__loader_android_create_namespace");
void loader_update_path(const char *) MAY_BE_ABSENT("__loader_android_update_LD_LIBRARY_PATH");

EXPORTED create_function android_create_namespace;
EXPORTED void android_update_LD_LIBRARY_PATH(const char *path);

static struct namespace_paths *newest;
static atomic_bool any_created;
static char *updated_path;

/* If memory runs out, the namespace stays unknown, and its files are judged once mapped. */
static void record_namespace(struct namespace_paths model)
{
    struct namespace_paths *paths = STRUCT_COPY(model, &model.library_path, &model.default_path);
    HOLD_LOCK;
    any_created = true;
    if (paths) {
        paths->older = newest;
        newest = paths;
    }
}

void *android_create_namespace(const char *name, const char *library_path, const char *default_path,
                               uint64_t type, const char *permitted, void *parent)
{
    void *created = NULL;
    if (loader_create) {
        created = loader_create(name, library_path, default_path, type, permitted, parent,
                                __builtin_return_address(0));
    } else {
        create_function *create = bionic_function("android_create_namespace");
        created = create ? create(name, library_path, default_path, type, permitted, parent) : NULL;
    }
    struct host_state host = thread_enter();
    if (created)
        record_namespace((struct namespace_paths){bionic_namespace_id(created),
                                                  bionic_namespace_id(parent), type & TYPE_SHARED,
                                                  library_path, default_path});
    thread_leave(host);
    return created;
}

/* Before Android 7, the runtime calls this to put an app's directories on the search path. */
void android_update_LD_LIBRARY_PATH(const char *path)
{
    void (*update)(const char *) = loader_update_path
                                       ? (void *)loader_update_path
                                       : bionic_function("android_update_LD_LIBRARY_PATH");
    if (update)
        update(path);
    struct host_state host = thread_enter();
    char *copy = strdup(path ? path : "");
    lock_take();
    free(updated_path);
    updated_path = copy;
    lock_release();
    thread_leave(host);
}

static const struct namespace_paths *paths_of(intptr_t namespace_id)
{
    const struct namespace_paths *paths = newest;
    while (paths && paths->id != namespace_id)
        paths = paths->older;
    return paths;
}

/* Moves from a shared namespace to its parent, or from an unknown one to 0; else returns false. */
static bool go_to_shared_parent(intptr_t *namespace_id)
{
    const struct namespace_paths *paths = paths_of(*namespace_id);
    if (*namespace_id == 0 || (paths && !paths->shared))
        return false;
    *namespace_id = paths ? paths->parent : 0;
    return true;
}

bool search_path_shares(intptr_t namespace_id, intptr_t owner)
{
    while (namespace_id != owner && go_to_shared_parent(&namespace_id))
        continue;
    return namespace_id == owner;
}

static void add_list(struct text *joined, const char *list)
{
    if (list && list[0])
        text_addf(joined, "%s%s", joined->length > 0 ? ":" : "", list);
}

bool search_path_describe(const struct open_call *call, UNUSED const void *caller,
                          struct resolver_process *process, struct text lists[2])
{
    struct text *before = &lists[0];
    struct text *after = &lists[1];
    intptr_t namespace_id = call->namespace_id;
    lock_take();
    do {
        const struct namespace_paths *paths = paths_of(namespace_id);
        if (paths) {
            add_list(before, paths->library_path);
            add_list(after, paths->default_path);
        }
    } while (go_to_shared_parent(&namespace_id));
    if (namespace_id == 0)
        add_list(before, updated_path ? updated_path : startup_variable("LD_LIBRARY_PATH"));
    lock_release();
    process->library_path = before->data;
    process->namespace_path = after->data;
    return !before->failed && !after->failed;
}

void search_path_record_absent(UNUSED const void *caller)
{
}

/* Once an app has a namespace, every call needs its caller, if only for the text of an error. */
bool search_path_needs_caller(const struct open_call *call, UNUSED const void *caller)
{
    return bionic_needs_jump() && (!strchr(call->name, '/') || any_created);
}
