/* On glibc and musl, a call sees all of the shim's namespace or, after dlmopen, none of it. */
#include "shim/linker/namespace.h"

#include <dlfcn.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "shim/process/lock.h"

/* A caller that dladdr knows but dl_iterate_phdr does not is in a dlmopen namespace. */
void namespace_from_caller(struct open_call *call, const void *caller)
{
    Dl_info unused;
    call->caller_in_other_namespace = !caller && dladdr(call->caller, &unused);
    call->in_other_namespace |= call->caller_in_other_namespace && !call->has_namespace;
}

static const struct mapped_object *forwarded_object(const struct open_call *call,
                                                    const struct closure *closure, uint64_t since)
{
    bool expected_to_fail = closure->count > 0 && !closure_first_file(closure);
    /* What the call has mapped is better evidence than what the resolver predicted. */
    const struct mapped_object *named = mapped_by_name(call->name);
    for (const struct mapped_object *object = mapped_after(since); object && !named;
         object = object->next)
        if (!object->foreign && !object->loader &&
            strcmp(path_name(object->name), path_name(call->name)) == 0)
            named = object;
    for (; closure && !named; closure = closure->other)
        named = closure_first_file(closure) ? mapped_by_id(&closure->files->id) : NULL;
    /* If this call was expected to fail, a verified object must come from another load. */
    return named && named->verified && expected_to_fail ? NULL : named;
}

/* This works even from a constructor of the load, since those run only once it has succeeded. */
void *namespace_forwarded_handle(const struct open_call *call, const struct closure *closure,
                                 uint64_t since, UNUSED char *error)
{
    lock_take();
    const struct mapped_object *object = forwarded_object(call, closure, since);
    const void *dynamic = object ? object->dynamic : NULL;
    lock_release();
    return dynamic ? linker_handle_of(dynamic) : NULL;
}

void *namespace_open(const struct open_call *call)
{
    typedef void *dlmopen_function(long namespace_id, const char *name, int flags);
    void *open = linker_open_target(call);
    return call->is_extended
               ? ((dlmopen_function *)open)(call->namespace_id, call->name, call->flags)
               : ((__typeof__(dlopen) *)open)(call->name, call->flags);
}

/* A handle is a link_map. dlinfo would give the same answer, but would clear a pending dlerror. */
const void *namespace_dynamic_of(void *handle)
{
    return ((const struct link_map *)handle)->l_ld;
}

struct mapped_object *namespace_find_by_name(const struct open_call *call, const char *name)
{
    return call->in_other_namespace ? NULL : mapped_by_name(name);
}

struct mapped_object *namespace_find_by_id(const struct open_call *call, const struct file_id *id)
{
    return call->in_other_namespace ? NULL : mapped_by_id(id);
}

void namespace_assign(UNUSED const struct open_call *call, UNUSED struct mapped_object *object)
{
}

intptr_t namespace_of_file(const struct open_call *call, UNUSED const struct file_id *id)
{
    return call->namespace_id;
}
