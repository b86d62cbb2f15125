/* glibc's relative of dlopen. */
#include <dlfcn.h>

#include "shim/hooks/entry.h"
#include "shim/linker/direct.h"
#include "shim/load/load.h"

void *hook_dlmopen(struct hook_call *call)
{
    direct_bind_shim();
    struct open_call open = {
        .name = call->argument[1],
        .flags = (int)(intptr_t)call->argument[2],
        .caller = call->caller,
        .is_extended = true,
        .names_space = true,
        .space = (intptr_t)call->argument[0],
        .out_of_sight = (Lmid_t)call->argument[0] != LM_ID_BASE,
        .maps_anew = (Lmid_t)call->argument[0] == LM_ID_NEWLM,
    };
    return load_run(&open, &call->result);
}
