#include "shim/linker/resolve_call.h"

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/struct_copy.h"
#include "lib/resolver/search.h"
#include "shim/linker/ldso_command.h"
#include "shim/linker/namespace.h"
#include "shim/linker/search_path.h"
#include "shim/process/lock.h"

/* If memory runs out, `found->path` is NULL, and the resolver then gives up. */
static bool describe(const struct mapped_object *object, struct resolver_mapped *found)
{
    if (object)
        *found = (struct resolver_mapped){mapped_real_path(object->dynamic), object->id,
                                          object->stamp, object->refused};
    return object != NULL;
}

static bool find_by_name(void *call, const char *name, struct resolver_mapped *found)
{
    HOLD_LOCK;
    return describe(namespace_find_by_name(call, name), found);
}

static bool find_by_id(void *call, const struct file_id *id, struct resolver_mapped *found)
{
    HOLD_LOCK;
    return describe(namespace_find_by_id(call, id), found);
}

/*
 * Copies an object's search paths for use without the lock, or returns NULL. Like the linker, it
 * treats code outside every object, such as JIT-compiled code, as part of the program.
 */
static struct resolver_object *copy_object(const void *dynamic)
{
    HOLD_LOCK;
    const struct mapped_object *object = mapped_by_dynamic(dynamic);
    if (!object && !(object = mapped_program()))
        return NULL;
    /* After `ld-musl ./prog`, the program's $ORIGIN is ".", and stays relative. */
    bool is_as_typed = object == mapped_program() && !search_rules.absolute_origin;
    const char *typed = is_as_typed ? ldso_command_get().program : NULL;
    AUTO_FREE char *origin = path_directory(typed ? typed : object->absolute_name);
    struct resolver_object copy = {origin, object->rpath, object->runpath, object->no_default_dirs};
    return origin ? STRUCT_COPY(copy, &copy.origin, &copy.rpath, &copy.runpath) : NULL;
}

/*
 * Corrects the entry for a requested library that is mapped already, which has the path of its
 * first load. A hard link is judged by its own path, and a deleted file by the digest that it had.
 */
static bool update_mapped_file(const struct open_call *call, struct closure_file *file)
{
    bool by_path = !call->by_descriptor && strchr(file->name, '/') && !strchr(file->name, '$');
    const char *name = by_path ? file->name : file->path;
    struct file_id id = file_id_at_path(name, &(struct file_stamp){0});
    if (!file_id_equal(&id, &file->id)) {
        HOLD_LOCK;
        const struct mapped_object *object = mapped_by_id(&file->id);
        if (object && object->digest)
            memcpy(file->digest, object->digest, sizeof file->digest);
    } else if (strcmp(name, file->path) != 0) {
        char *path = realpath(name, NULL);
        if (!path)
            return false;
        free(file->path);
        file->path = path;
        file->system = resolver_is_system_path(path);
    }
    return true;
}

bool resolve_call(const struct open_call *call, const void *caller, struct closure *closure)
{
    AUTO_FREE struct resolver_object *program = copy_object(NULL), *requester = copy_object(caller);
    struct resolver_process process = {.program = program,
                                       .mapped_by_name = find_by_name,
                                       .mapped_by_id = find_by_id,
                                       .context = (void *)call};
    struct text lists[2] = {0};
    struct resolver_request request = {call->name, requester, call->by_descriptor, call->fd,
                                       call->offset};
    bool described = program && requester && search_path_describe(call, caller, &process, lists);
    bool resolved = described && resolver_resolve(&process, &request, closure);
    if (resolved && closure->files[0].state == CLOSURE_MAPPED)
        resolved = update_mapped_file(call, &closure->files[0]);
    int error = described ? errno : ENOMEM;
    text_free(&lists[0]);
    text_free(&lists[1]);
    errno = error;
    return resolved;
}
