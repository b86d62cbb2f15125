#include "shim/linker/find.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/resolver/search.h"
#include "shim/linker/invocation.h"
#include "shim/linker/search_path.h"
#include "shim/linker/view.h"
#include "shim/process/lock.h"

/* Whether this name means the same file whoever asks for it. */
static bool find_ignores_caller(const char *name)
{
    return strchr(name, '/') && !strchr(name, '$');
}

struct inquiry {
    const struct open_call *call;
    bool no_memory;
};

static bool describe(const struct mapped_object *object, struct resolver_mapped *found,
                     struct inquiry *inquiry)
{
    if (!object)
        return false;
    *found = (struct resolver_mapped){mapped_real_path(object->dynamic), object->id, object->stamp,
                                      object->refused};
    if (!found->path)
        inquiry->no_memory = true;
    return found->path != NULL;
}

static bool by_name(void *context, const char *name, struct resolver_mapped *found)
{
    struct inquiry *inquiry = context;
    HOLD_LOCK;
    return describe(view_by_name(inquiry->call, name), found, inquiry);
}

static bool by_id(void *context, const struct file_id *id, struct resolver_mapped *found)
{
    struct inquiry *inquiry = context;
    HOLD_LOCK;
    return describe(view_by_id(inquiry->call, id), found, inquiry);
}

static void object_free(struct resolver_object *object)
{
    free((void *)object->origin);
    free((void *)object->rpath);
    free((void *)object->runpath);
}

/* A copy, since the object may be unloaded meanwhile. */
static bool object_copy(const struct mapped_object *object, struct resolver_object *copy)
{
    if (!object)
        return false;
    const char *given = object == mapped_program() && !search_rules.anchors_origin
                            ? invocation_get().program
                            : NULL;
    *copy = (struct resolver_object){
        .origin = path_directory(given ? given : object->absolute_name),
        .rpath = object->rpath ? strdup(object->rpath) : NULL,
        .runpath = object->runpath ? strdup(object->runpath) : NULL,
        .no_default_dirs = object->no_default_dirs,
    };
    return copy->origin && !copy->rpath == !object->rpath && !copy->runpath == !object->runpath;
}

static void recall_digest(struct closure_file *file)
{
    HOLD_LOCK;
    const struct mapped_object *object = mapped_by_id(&file->id);
    if (object && object->digest)
        memcpy(file->digest, object->digest, sizeof file->digest);
}

/*
 * The resolver gives a mapped file the path that it first came by. A hard link to it is judged
 * where the link is, and a file that is gone by the digest that it had.
 */
static bool refine_mapped(const struct open_call *call, struct closure_file *file)
{
    bool by_path = !call->by_descriptor && find_ignores_caller(file->name);
    const char *name = by_path ? file->name : file->path;
    struct file_id id = file_at(name, &(struct file_stamp){0});
    if (!file_id_equal(&id, &file->id)) {
        recall_digest(file);
        return true;
    }
    char *path = strcmp(name, file->path) != 0 ? realpath(name, NULL) : file->path;
    if (path && path != file->path) {
        free(file->path);
        file->path = path;
        file->system = resolver_is_system_path(path);
    }
    return path != NULL;
}

bool find_closure(const struct open_call *call, const void *caller, struct closure *closure)
{
    struct inquiry inquiry = {.call = call};
    struct resolver_object program = {0};
    struct resolver_object requester = {0};
    struct search_path path = {.process = {.program = &program,
                                           .mapped_by_name = by_name,
                                           .mapped_by_id = by_id,
                                           .context = &inquiry}};

    bool copied = search_path_describe(call, caller, &path);
    lock_take();
    /* The linker takes code outside every object, a JIT's for one, to be the program's. */
    const struct mapped_object *object = mapped_by_dynamic(caller);
    copied = copied && object_copy(mapped_program(), &program) &&
             (find_ignores_caller(call->name) ||
              object_copy(object ? object : mapped_program(), &requester));
    lock_release();

    struct resolver_request request = {call->name, &requester, call->by_descriptor, call->fd,
                                       call->offset};
    bool resolved = copied && resolver_resolve(&path.process, &request, closure);
    if (resolved && closure->files[0].state == CLOSURE_MAPPED && closure->files[0].path)
        resolved = refine_mapped(call, &closure->files[0]);
    int error = !copied || inquiry.no_memory ? ENOMEM : errno;
    object_free(&program);
    object_free(&requester);
    text_free(&path.lists[0]);
    text_free(&path.lists[1]);
    errno = error;
    return resolved && !inquiry.no_memory;
}
