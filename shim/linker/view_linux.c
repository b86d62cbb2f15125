/* The index holds the shim's own namespace, and a call sees either all of it or nothing. */
#include "shim/linker/view.h"

#include "shim/lock.h"
#include "shim/startup.h"

void view_enter(struct open_call *call, const void *caller)
{
    (void)call;
    (void)caller;
}

/* Constructors run only once the load has succeeded, so a hook that they call gets this right. */
void *view_forwarded_handle(const struct open_call *call, const struct closure_file *file,
                            uint64_t since, char *error)
{
    (void)since;
    (void)error;
    lock_take();
    const struct mapped_object *object = file ? mapped_by_id(&file->id) : NULL;
    if (!object && file && file->found_as)
        object = mapped_by_name(file->found_as);
    if (!object)
        object = mapped_by_name(call->name);
    const void *dynamic = object ? object->dynamic : NULL;
    lock_release();
    return dynamic ? linker_handle_of(dynamic) : NULL;
}

struct mapped_object *view_by_name(const struct open_call *call, const char *name)
{
    return call->out_of_sight ? NULL : mapped_by_name(name);
}

struct mapped_object *view_by_id(const struct open_call *call, const struct file_id *id)
{
    return call->out_of_sight ? NULL : mapped_by_id(id);
}

void view_place(const struct open_call *call, struct mapped_object *object)
{
    (void)call;
    (void)object;
}

intptr_t view_space_of(const struct open_call *call, const struct file_id *id)
{
    (void)id;
    return call->space;
}

void view_search_paths(const struct open_call *call, struct text *before, struct text *after)
{
    (void)call;
    (void)after;
    const char *path = startup_variable("LD_LIBRARY_PATH");
    if (path)
        text_add(before, path);
}
