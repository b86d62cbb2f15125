/*
 * bionic lists the objects of all namespaces as one, and its handles are opaque. So each object's
 * namespace and handle are noted as it arrives. The platform's own all count as namespace 0.
 */
#include "shim/linker/view.h"

#include <dlfcn.h>
#include <errno.h>
#include <string.h>

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "shim/linker/error.h"
#include "shim/linker/linker_bionic.h"
#include "shim/linker/search_path.h"
#include "shim/process/lock.h"

/* Changed only with the linker's lock held too, so a load under way is this thread's. */
static intptr_t handle_info_space;
static uint64_t placed_until;

static void place(struct mapped_object *object, intptr_t space)
{
    object->space = android_is_platform_path(object->absolute_name) ? 0 : space;
}

void view_place(const struct open_call *call, struct mapped_object *object)
{
    place(object, call->space);
}

/* Gives the objects that are new to the load under way. False if the index lacks one. */
static bool place_newcomers(void)
{
    /* The linker's lock is held, so ours may be taken first. A fork then waits for the walk. */
    HOLD_LOCK;
    bool complete = mapped_refresh();
    for (struct mapped_object *object = mapped_after(placed_until); object; object = object->next) {
        if (!object->space)
            place(object, handle_info_space);
        placed_until = object->sequence;
    }
    return complete;
}

static intptr_t exchange_opening_space(intptr_t space)
{
    HOLD_LOCK;
    intptr_t outer = handle_info_space;
    handle_info_space = space;
    return outer;
}

struct locked_open {
    const struct open_call *call;
    void *handle;
    int error_number;
};

/* The linker appends the file that was asked for first, then its dependencies. */
static int open_locked(UNUSED struct dl_phdr_info *unused, UNUSED size_t size, void *context)
{
    struct locked_open *work = context;
    bool complete = place_newcomers();
    uint64_t before = mapped_newest();
    intptr_t outer = exchange_opening_space(work->call->space);
    errno = work->error_number;
    work->handle = linker_open(work->call);
    work->error_number = errno;
    place_newcomers();
    exchange_opening_space(outer);

    HOLD_LOCK;
    struct mapped_object *opened = complete && work->handle ? mapped_after(before) : NULL;
    if (opened && !opened->handle)
        opened->handle = work->handle;
    return 1;
}

/*
 * dl_iterate_phdr holds the recursive lock that the call would take anyway. Under it, whatever
 * appears in the list is this call's doing and no other thread's.
 */
void *view_open(const struct open_call *call)
{
    struct locked_open work = {.call = call, .error_number = errno};
    dl_iterate_phdr(open_locked, &work);
    errno = work.error_number;
    return work.handle;
}

static void place_while_locked(UNUSED void *context)
{
    place_newcomers();
}

void view_enter(struct open_call *call, const void *caller)
{
    if (call->names_space)
        return;
    /* The caller may be a constructor of the load under way. */
    image_with_list_locked(place_while_locked, NULL);
    HOLD_LOCK;
    const struct mapped_object *object = mapped_by_dynamic(caller);
    call->space = object ? object->space : 0;
}

static bool is_from(const struct mapped_object *object, const struct open_call *call,
                    const struct closure_file *file)
{
    if (!file)
        return strcmp(path_name(object->name), path_name(call->name)) == 0;
    return strcmp(object->name, file->path) == 0 || file_id_same_inode(&object->id, &file->id);
}

/* The handle of what a namespace has loaded under this name, or NULL. Keeps dlerror. */
static void *look_in(intptr_t space, const char *name)
{
    struct bionic_extension extension = {.flags = space ? BIONIC_USE_NAMESPACE : 0,
                                         .library_namespace = bionic_namespace_of(space)};
    AUTO_TEXT struct text pending = {0};
    error_peek(&pending);
    bionic_open_extended *open = linker_functions()->own.open_extended;
    void *handle = open(name, RTLD_NOW | RTLD_NOLOAD, &extension);
    if (handle)
        linker_own_close(handle);
    else if (pending.length > 0)
        error_refuse(pending.data);
    else
        bionic_own_error();
    return handle;
}

/* A look that fails writes over the buffer that the host is about to read `error` from. */
static void *look_again(const struct open_call *call, const struct closure_file *file, char *error)
{
    char kept[BIONIC_ERROR_SIZE];
    size_t size = error ? strnlen(error, sizeof kept - 1) + 1 : 0;
    if (error)
        memcpy(kept, error, size);
    void *handle = call->by_descriptor ? NULL : look_in(call->space, call->name);
    if (!handle && file) /* the caller's RUNPATH may have led to it */
        handle = look_in(call->space, file->path);
    if (error && strncmp(error, kept, size) != 0)
        memcpy(error, kept, size);
    return handle;
}

void *view_forwarded_handle(const struct open_call *call, const struct closure *closure,
                            uint64_t since, char *error)
{
    const struct closure_file *file = closure_first_file(closure);
    void *handle = look_again(call, file, error);
    HOLD_LOCK;
    struct mapped_object *object = mapped_after(since);
    while (object && !is_from(object, call, file))
        object = object->next;
    /* A file that its name no longer leads to gets a stand-in, which the linker never sees. */
    if (object && !object->handle)
        object->handle = handle ? handle : object;
    if (!object && !handle && call->by_descriptor && file)
        object = view_by_id(call, &file->id);
    if (object && !handle)
        handle = object->handle ? object->handle : object;
    return handle;
}

const void *view_dynamic_of(void *handle)
{
    HOLD_LOCK;
    const struct mapped_object *object = mapped_program();
    while (object && object->handle != handle)
        object = object->next;
    return object ? object->dynamic : NULL;
}

/* An app's own libssl.so is found before the platform's, which it may not use. */
struct mapped_object *view_by_name(const struct open_call *call, const char *name)
{
    bool is_public = android_is_public_library(name);
    struct mapped_object *from_platform = NULL;
    for (struct mapped_object *object = mapped_program(); object; object = object->next) {
        if (!object->soname || strcmp(object->soname, name) != 0)
            continue;
        if (search_path_sees(call->space, object->space))
            return object;
        if (is_public && !from_platform && android_is_platform_path(object->absolute_name))
            from_platform = object;
    }
    return from_platform;
}

struct mapped_object *view_by_id(const struct open_call *call, const struct file_id *id)
{
    if (call->maps_anew || id->inode == 0)
        return NULL;
    struct mapped_object *object = mapped_program();
    while (object &&
           !(file_id_equal(&object->id, id) && (search_path_sees(call->space, object->space) ||
                                                android_is_platform_path(object->absolute_name))))
        object = object->next;
    return object;
}

/* Any app may load a public library that the boot loader has loaded, as ART itself allows. */
intptr_t view_space_of(const struct open_call *call, const struct file_id *id)
{
    const struct mapped_object *object = view_by_id(call, id);
    return object && !android_is_platform_path(object->absolute_name) ? object->space : call->space;
}
