/* A call sees either all of the shim's own namespace or nothing. */
#include "shim/linker/view.h"

#include <dlfcn.h>
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "shim/process/lock.h"

/* A caller that only the linker knows lives in another namespace, and loads into that. */
void view_enter(struct open_call *call, const void *caller)
{
    Dl_info unused;
    call->caller_out_of_sight = !caller && dladdr(call->caller, &unused);
    call->out_of_sight |= call->caller_out_of_sight && !call->names_space;
}

static const struct mapped_object *forwarded_object(const struct open_call *call,
                                                    const struct closure *closure, uint64_t since)
{
    bool failure_foreseen = closure->count > 0 && !closure_first_file(closure);
    /* What the call itself mapped is the best evidence, whichever file was foreseen. */
    const struct mapped_object *named = mapped_by_name(call->name);
    for (const struct mapped_object *object = mapped_after(since); object && !named;
         object = object->next)
        if (!object->foreign && !object->loader &&
            strcmp(path_name(object->name), path_name(call->name)) == 0)
            named = object;
    for (; closure && !named; closure = closure->other)
        named = closure_first_file(closure) ? mapped_by_id(&closure->files->id) : NULL;
    /* If no file was to be found, one that another load has brought since is no answer. */
    return named && named->verified && failure_foreseen ? NULL : named;
}

/* Constructors run only once the load has succeeded, so a hook that they call gets this right. */
void *view_forwarded_handle(const struct open_call *call, const struct closure *closure,
                            uint64_t since, UNUSED char *error)
{
    lock_take();
    const struct mapped_object *object = forwarded_object(call, closure, since);
    const void *dynamic = object ? object->dynamic : NULL;
    lock_release();
    return dynamic ? linker_handle_of(dynamic) : NULL;
}

void *view_open(const struct open_call *call)
{
    return linker_open(call);
}

/* A handle is its link map. dlinfo would say the same, and clear a pending error. */
const void *view_dynamic_of(void *handle)
{
    return ((const struct link_map *)handle)->l_ld;
}

struct mapped_object *view_by_name(const struct open_call *call, const char *name)
{
    return call->out_of_sight ? NULL : mapped_by_name(name);
}

struct mapped_object *view_by_id(const struct open_call *call, const struct file_id *id)
{
    return call->out_of_sight ? NULL : mapped_by_id(id);
}

void view_place(UNUSED const struct open_call *call, UNUSED struct mapped_object *object)
{
}

intptr_t view_space_of(const struct open_call *call, UNUSED const struct file_id *id)
{
    return call->space;
}
