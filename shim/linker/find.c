#include "shim/linker/find.h"

#include <string.h>

#include "base/cleanup.h"
#include "base/path.h"
#include "shim/linker/mapped.h"
#include "shim/lock.h"
#include "shim/startup.h"

bool find_ignores_caller(const char *name)
{
    return strchr(name, '/') && !strchr(name, '$');
}

/* `context` is a flag that is set if memory runs out. */
static bool describe(const struct mapped_object *object, struct resolver_mapped *found,
                     void *context)
{
    if (!object)
        return false;
    *found = (struct resolver_mapped){mapped_real_path(object->dynamic), object->id, object->stamp};
    if (!found->path)
        *(bool *)context = true;
    return found->path != NULL;
}

static bool by_name(void *context, const char *name, struct resolver_mapped *found)
{
    lock_take();
    bool is_mapped = describe(mapped_by_name(name), found, context);
    lock_release();
    return is_mapped;
}

static bool by_id(void *context, const struct file_id *id, struct resolver_mapped *found)
{
    lock_take();
    bool is_mapped = describe(mapped_by_id(id), found, context);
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

/* The resolver knows a mapped file's path alone; its digest may outlive the file. */
static void recall_digest(struct closure_file *file)
{
    lock_take();
    const struct mapped_object *object = mapped_by_id(&file->id);
    AUTO_FREE char *digest = object && object->digest ? strdup(object->digest) : NULL;
    lock_release();
    struct stat status;
    if (!digest)
        return;
    bool still_there = stat(file->path, &status) == 0 && status.st_ino == file->id.inode;
    if (!still_there)
        memcpy(file->digest, digest, sizeof file->digest);
}

bool find_closure(const struct open_call *call, const void *caller, struct closure *closure)
{
    bool no_memory = false;
    bool ours = call->space == 0;
    struct resolver_request request = {.name = call->name};
    struct resolver_process process = {
        .library_path = startup_variable("LD_LIBRARY_PATH"),
        .mapped_by_name = ours ? by_name : NULL,
        .mapped_by_id = ours ? by_id : NULL,
        .context = &no_memory,
    };

    lock_take();
    bool copied = chain_copy(mapped_program(), &process.program);
    if (copied && !find_ignores_caller(call->name)) {
        /* The linker takes code outside every object, a JIT's for one, to be the program's. */
        const struct mapped_object *object = mapped_by_dynamic(caller);
        copied = chain_copy(object ? object : mapped_program(), &request.caller);
    }
    lock_release();

    bool resolved = copied && resolver_resolve(&process, &request, closure);
    int error = !copied || no_memory ? ENOMEM : errno;
    if (resolved && closure->files[0].state == CLOSURE_MAPPED)
        recall_digest(&closure->files[0]);
    chain_free(process.program);
    chain_free(request.caller);
    errno = error;
    return resolved && !no_memory;
}
