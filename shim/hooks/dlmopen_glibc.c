/* Implements the hook for dlmopen. */
#include <dlfcn.h>

#include "shim/hooks/hooks.h"
#include "shim/linker/wrappers.h"
#include "shim/load/load.h"

static void *open_in_namespace(struct hook_call *call, bool skips_wrappers)
{
    wrappers_bypass_for_shim();
    struct open_call open = {
        .name = call->argument[1],
        .flags = (int)(intptr_t)call->argument[2],
        .caller = call->caller,
        .skips_wrappers = skips_wrappers,
        .is_extended = true,
        .has_namespace = true,
        .namespace_id = (intptr_t)call->argument[0],
        .in_other_namespace = (Lmid_t)call->argument[0] != LM_ID_BASE,
        .forces_mapping = (Lmid_t)call->argument[0] == LM_ID_NEWLM,
    };
    return load_run(&open, &call->result);
}

void *hook_dlmopen(struct hook_call *call)
{
    return open_in_namespace(call, false);
}

void *hook_libc_dlmopen(struct hook_call *call)
{
    return open_in_namespace(call, true);
}
