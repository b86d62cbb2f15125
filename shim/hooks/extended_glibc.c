/* The hooks that only glibc has. */
#include <dlfcn.h>

#include "shim/hooks/entry.h"
#include "shim/linker/direct.h"
#include "shim/load/load.h"
#include "shim/process/export.h"
#include "shim/process/thread.h"

static void *open_in_namespace(struct hook_call *call, bool skips_wrappers)
{
    direct_bind_shim();
    struct open_call open = {
        .name = call->argument[1],
        .flags = (int)(intptr_t)call->argument[2],
        .caller = call->caller,
        .skips_wrappers = skips_wrappers,
        .is_extended = true,
        .names_space = true,
        .space = (intptr_t)call->argument[0],
        .out_of_sight = (Lmid_t)call->argument[0] != LM_ID_BASE,
        .maps_anew = (Lmid_t)call->argument[0] == LM_ID_NEWLM,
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

void *hook_dlvsym(struct hook_call *call)
{
    thread_finish_deferred(NULL);
    void *real = linker_functions()->next.versioned_symbol;
    return call->argument[2] && hook_look_up_dl_function(call, call->argument[2]) ? NULL : real;
}

/*
 * A program that is linked with ASan exits if another object comes before that, for fear of a
 * second malloc. The shim has none. ASAN_OPTIONS overrides this.
 */
EXPORTED const char *asan_options(void) __asm__("__asan_default_options");
const char *asan_options(void)
{
    return "verify_asan_link_order=0";
}
