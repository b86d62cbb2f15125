#include "shim/linker/find.h"

#include <string.h>

#include "base/cleanup.h"
#include "base/path.h"
#include "shim/linker/view.h"
#include "shim/lock.h"

bool find_ignores_caller(const char *name)
{
    return strchr(name, '/') && !strchr(name, '$');
}

struct finding {
    const struct open_call *call;
    bool no_memory;
};

static bool describe(const struct mapped_object *object, struct resolver_mapped *found,
                     struct finding *finding)
{
    if (!object)
        return false;
    *found = (struct resolver_mapped){mapped_real_path(object->dynamic), object->id, object->stamp};
    if (!found->path)
        finding->no_memory = true;
    return found->path != NULL;
}

static bool by_name(void *context, const char *name, struct resolver_mapped *found)
{
    struct finding *finding = context;
    lock_take();
    bool is_mapped = describe(view_by_name(finding->call, name), found, finding);
    lock_release();
    return is_mapped;
}

static bool by_id(void *context, const struct file_id *id, struct resolver_mapped *found)
{
    struct finding *finding = context;
    lock_take();
    bool is_mapped = describe(view_by_id(finding->call, id), found, finding);
    lock_release();
    return is_mapped;
}

static void chain_free(const struct resolver_object *object)
{
    while (object) {
        const struct resolver_object *loader = object->loader;
        free((void *)object->origin);
        free((void *)object->rpath);
        free((void *)object->runpath);
        free((void *)object);
        object = loader;
    }
}

/* Copies an object's search paths and its loaders', since any of them may be unloaded meanwhile. */
static bool chain_copy(const struct mapped_object *object, const struct resolver_object **link)
{
    for (; object; object = object->loader) {
        struct resolver_object *copy = malloc(sizeof *copy);
        if (!copy)
            return false;
        *copy = (struct resolver_object){
            .origin = path_directory(object->absolute_name),
            .rpath = object->rpath ? strdup(object->rpath) : NULL,
            .runpath = object->runpath ? strdup(object->runpath) : NULL,
            .no_default_dirs = object->no_default_dirs,
        };
        *link = copy;
        link = &copy->loader;
        if (!copy->origin || !copy->rpath != !object->rpath || !copy->runpath != !object->runpath)
            return false;
    }
    return true;
}

static void recall_digest(struct closure_file *file)
{
    lock_take();
    const struct mapped_object *object = mapped_by_id(&file->id);
    if (object && object->digest)
        memcpy(file->digest, object->digest, sizeof file->digest);
    lock_release();
}

/*
 * The resolver gives a mapped file the path that it first came by. A hard link to it is judged
 * where the link is, and a file that is gone by the digest that it had.
 */
static bool refine_mapped(const struct open_call *call, struct closure_file *file)
{
    bool by_path = !call->by_descriptor && find_ignores_caller(file->name);
    const char *name = by_path ? file->name : file->path;
    struct stat status;
    bool exists = stat(name, &status) == 0;
    struct file_id id = exists ? file_id_of(&status) : (struct file_id){0};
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
    struct finding finding = {.call = call};
    struct resolver_request request = {.name = call->name,
                                       .by_descriptor = call->by_descriptor,
                                       .fd = call->fd,
                                       .offset = call->offset};
    struct resolver_process process = {
        .mapped_by_name = by_name, .mapped_by_id = by_id, .context = &finding};
    AUTO_TEXT struct text library_path = {0};
    AUTO_TEXT struct text namespace_path = {0};

    lock_take();
    view_search_paths(call, &library_path, &namespace_path);
    process.library_path = library_path.data;
    process.namespace_path = namespace_path.data;
    bool copied = !library_path.failed && !namespace_path.failed &&
                  chain_copy(mapped_program(), &process.program);
    if (copied && !find_ignores_caller(call->name)) {
        /* The linker takes code outside every object, a JIT's for one, to be the program's. */
        const struct mapped_object *object = mapped_by_dynamic(caller);
        copied = chain_copy(object ? object : mapped_program(), &request.caller);
    }
    lock_release();

    bool resolved = copied && resolver_resolve(&process, &request, closure);
    if (resolved && closure->files[0].state == CLOSURE_MAPPED && closure->files[0].path)
        resolved = refine_mapped(call, &closure->files[0]);
    int error = !copied || finding.no_memory ? ENOMEM : errno;
    chain_free(process.program);
    chain_free(request.caller);
    errno = error;
    return resolved && !finding.no_memory;
}
