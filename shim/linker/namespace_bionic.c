/*
 * bionic lists the objects of all namespaces together, and its handles are opaque. The shim
 * therefore records each object's namespace and handle as it is loaded. Id 0 is the platform's.
 */
#include "shim/linker/namespace.h"

#include <dlfcn.h>

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "shim/linker/dlerror.h"
#include "shim/linker/linker_bionic.h"
#include "shim/linker/search_path.h"
#include "shim/process/lock.h"

/* The namespace being loaded into. The linker's lock ensures that the load is this thread's. */
static intptr_t loading_namespace;
static uint64_t last_assigned;

static void assign(struct mapped_object *object, intptr_t namespace_id)
{
    object->namespace_id = android_is_platform_path(object->absolute_name) ? 0 : namespace_id;
}

void namespace_assign(const struct open_call *call, struct mapped_object *object)
{
    assign(object, call->namespace_id);
}

/* Gives new objects the namespace of the load in progress. Returns false if memory runs out. */
static bool assign_new_objects(void)
{
    /* The linker's lock is held already, so the shim's may be taken first. A fork then waits. */
    HOLD_LOCK;
    bool complete = mapped_refresh();
    for (struct mapped_object *object = mapped_after(last_assigned); object;
         object = object->next) {
        if (!object->namespace_id)
            assign(object, loading_namespace);
        last_assigned = object->sequence;
    }
    return complete;
}

struct locked_open {
    const struct open_call *call;
    void *handle;
    int error_number;
};

/* bionic lists the requested library before its dependencies, so it is the first new object. */
static int open_locked(UNUSED struct dl_phdr_info *unused, UNUSED size_t size, void *context)
{
    struct locked_open *work = context;
    lock_take();
    bool complete = assign_new_objects();
    uint64_t before = mapped_newest();
    intptr_t outer = loading_namespace;
    loading_namespace = work->call->namespace_id;
    lock_release();

    errno = work->error_number;
    work->handle = bionic_open(work->call);
    work->error_number = errno;

    HOLD_LOCK;
    assign_new_objects();
    loading_namespace = outer;
    struct mapped_object *opened = complete && work->handle ? mapped_after(before) : NULL;
    if (opened && !opened->handle)
        opened->handle = work->handle;
    return 1;
}

/*
 * Opens from inside dl_iterate_phdr, which holds the recursive lock that dlopen would take anyway.
 * Whatever is added to the list meanwhile comes from this call, and not from another thread.
 */
void *namespace_open(const struct open_call *call)
{
    struct locked_open work = {.call = call, .error_number = errno};
    dl_iterate_phdr(open_locked, &work);
    errno = work.error_number;
    return work.handle;
}

static void assign_locked(UNUSED void *context)
{
    assign_new_objects();
}

void namespace_from_caller(struct open_call *call, const void *caller)
{
    if (call->has_namespace)
        return;
    /* The caller may be a constructor of a library that has no namespace assigned yet. */
    image_with_list_locked(assign_locked, NULL);
    HOLD_LOCK;
    const struct mapped_object *object = mapped_by_dynamic(caller);
    call->namespace_id = object ? object->namespace_id : 0;
}

static bool is_result_of(const struct mapped_object *object, const struct open_call *call,
                         const struct closure_file *file)
{
    if (!file)
        return strcmp(path_name(object->name), path_name(call->name)) == 0;
    return strcmp(object->name, file->path) == 0 || file_id_same_inode(&object->id, &file->id);
}

/* Returns the handle of what a namespace has loaded under this name, or NULL. Preserves dlerror. */
static void *find_loaded(intptr_t namespace_id, const char *name)
{
    struct bionic_extension extension = {.flags = namespace_id ? BIONIC_USE_NAMESPACE : 0,
                                         .library_namespace =
                                             bionic_namespace_address(namespace_id)};
    AUTO_TEXT struct text pending = {0};
    dlerror_peek(&pending);
    bionic_open_extended *open = linker_functions()->real.open_extended;
    void *handle = open(name, RTLD_NOW | RTLD_NOLOAD, &extension);
    if (handle)
        linker_real_dlclose(handle);
    else if (pending.length > 0)
        dlerror_set(pending.data);
    else
        bionic_real_dlerror();
    return handle;
}

/* Finds a forwarded call's handle. A failed RTLD_NOLOAD overwrites `error`, so that is saved. */
static void *find_forwarded(const struct open_call *call, const struct closure_file *file,
                            char *error)
{
    char kept[BIONIC_ERROR_SIZE];
    size_t size = error ? strnlen(error, sizeof kept - 1) + 1 : 0;
    if (error)
        memcpy(kept, error, size);
    void *handle = call->by_descriptor ? NULL : find_loaded(call->namespace_id, call->name);
    if (!handle && file) /* the file may have been found through the caller's RUNPATH */
        handle = find_loaded(call->namespace_id, file->path);
    if (error && strncmp(error, kept, size) != 0)
        memcpy(error, kept, size);
    return handle;
}

void *namespace_forwarded_handle(const struct open_call *call, const struct closure *closure,
                                 uint64_t since, char *error)
{
    const struct closure_file *file = closure_first_file(closure);
    void *handle = find_forwarded(call, file, error);
    HOLD_LOCK;
    struct mapped_object *object = mapped_after(since);
    while (object && !is_result_of(object, call, file))
        object = object->next;
    /* If no name finds the file any more, use the mapped_object as a handle inside the shim. */
    if (object && !object->handle)
        object->handle = handle ? handle : object;
    if (!object && !handle && call->by_descriptor && file)
        object = namespace_find_by_id(call, &file->id);
    if (object && !handle)
        handle = object->handle ? object->handle : object;
    return handle;
}

const void *namespace_dynamic_of(void *handle)
{
    HOLD_LOCK;
    const struct mapped_object *object = mapped_program();
    while (object && object->handle != handle)
        object = object->next;
    return object ? object->dynamic : NULL;
}

/* A namespace's own library wins. The platform's is visible only if it is public, like libz.so. */
struct mapped_object *namespace_find_by_name(const struct open_call *call, const char *name)
{
    bool is_public = android_is_public_library(name);
    struct mapped_object *from_platform = NULL;
    for (struct mapped_object *object = mapped_program(); object; object = object->next) {
        if (!object->soname || strcmp(object->soname, name) != 0)
            continue;
        if (search_path_shares(call->namespace_id, object->namespace_id))
            return object;
        if (is_public && !from_platform && android_is_platform_path(object->absolute_name))
            from_platform = object;
    }
    return from_platform;
}

struct mapped_object *namespace_find_by_id(const struct open_call *call, const struct file_id *id)
{
    if (call->forces_mapping || id->inode == 0)
        return NULL;
    struct mapped_object *object = mapped_program();
    while (object && !(file_id_equal(&object->id, id) &&
                       (search_path_shares(call->namespace_id, object->namespace_id) ||
                        android_is_platform_path(object->absolute_name))))
        object = object->next;
    return object;
}

/* A platform library counts as the call's own, since ART lets any loader load a public one. */
intptr_t namespace_of_file(const struct open_call *call, const struct file_id *id)
{
    const struct mapped_object *object = namespace_find_by_id(call, id);
    return object && !android_is_platform_path(object->absolute_name) ? object->namespace_id
                                                                      : call->namespace_id;
}
