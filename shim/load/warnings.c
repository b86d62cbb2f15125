#include "shim/load/warnings.h"

#include "shim/linker/linker.h"
#include "shim/trace/trace.h"

void warnings_of_mapped(uint64_t load_id, const struct closure *closure, bool by_descriptor)
{
    for (size_t i = 0; i < closure->count; i++) {
        const struct closure_file *file = &closure->files[i];
        if (file->state != CLOSURE_MAPPED || !file->path || (i > 0 && file->system))
            continue;
        bool by_path =
            file->name[0] == '/' && !strchr(file->name, '$') && !(i == 0 && by_descriptor);
        trace_warning(load_id,
                      diagnose_mapping(by_path ? file->name : file->path, &file->id, &file->stamp));
    }
}

static bool binds(void *handle, const char *symbol)
{
    return linker_can_bind(handle, symbol, NULL);
}

/* The usual case, settled from memory: one new library of the application's, with nothing amiss. */
static bool is_plainly_complete(const struct closure *closure, const struct opening *opening)
{
    for (size_t i = 1; i < closure->count; i++)
        if (closure->files[i].state == CLOSURE_NEW && !closure->files[i].system)
            return false;
    return image_all_imports(&(struct image){"", opening->base, opening->dynamic}, binds,
                             opening->handle);
}

void warnings_of_imports(uint64_t load_id, const struct closure *closure, void *handle,
                         const struct opening *opening)
{
    if (!opening || !is_plainly_complete(closure, opening))
        diagnose_unresolved(closure, (struct symbol_scope){linker_can_bind, handle},
                            trace_warnings(&load_id));
}
