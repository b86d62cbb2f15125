/* Implements the hook for android_dlopen_ext. */
#include "shim/hooks/hooks.h"
#include "shim/linker/linker_bionic.h"
#include "shim/linker/wrappers.h"
#include "shim/load/load.h"

void *hook_android_dlopen_ext(struct hook_call *call)
{
    wrappers_bypass_for_shim();
    const struct bionic_extension *extension = call->argument[2];
    uint64_t flags = extension ? extension->flags : 0;
    struct open_call open = {
        .name = call->argument[0],
        .flags = (int)(intptr_t)call->argument[1],
        .caller = call->caller,
        .is_extended = true,
        .extension = extension,
        .has_namespace = flags & BIONIC_USE_NAMESPACE,
        .namespace_id =
            flags & BIONIC_USE_NAMESPACE ? bionic_namespace_id(extension->library_namespace) : 0,
        .forces_mapping = flags & BIONIC_FORCE_LOAD,
        .by_descriptor = flags & BIONIC_USE_FD,
        .fd = flags & BIONIC_USE_FD ? extension->library_fd : -1,
        .offset = flags & BIONIC_USE_FD_OFFSET ? (uint64_t)extension->library_offset : 0,
    };
    return load_run(&open, &call->result);
}
