/* musl searches as if the program had called dlopen, and does not cache absent directories. */
#include "shim/linker/search_path.h"

#include "lib/base/cleanup.h"
#include "shim/linker/ldso_command.h"

bool search_path_describe(UNUSED const struct open_call *call, UNUSED const void *caller,
                          struct resolver_process *process, UNUSED struct text lists[2])
{
    process->library_path = ldso_command_library_path();
    return true;
}

void search_path_record_absent(UNUSED const void *caller)
{
}

bool search_path_needs_caller(UNUSED const struct open_call *call, UNUSED const void *caller)
{
    return false;
}
