/* Replaces the HotSpot adapter with empty functions in the Android build. */
#include "lib/base/cleanup.h"
#include "shim/vm/hotspot/foreign_loads.h"
#include "shim/vm/hotspot/holders.h"
#include "shim/vm/hotspot/hotspot.h"
#include "shim/vm/hotspot/missing_functions.h"
#include "shim/vm/hotspot/signal_handlers.h"
#include "shim/vm/hotspot/vm_directory.h"

void *hotspot_wrap(UNUSED const char *name, void *function)
{
    return function;
}

bool hotspot_is_running(void)
{
    return false;
}

const char *foreign_api_of_caller(UNUSED const void *caller, UNUSED const void *address)
{
    return NULL;
}

struct request *foreign_request_new(UNUSED const char *api)
{
    return NULL;
}

struct holder holders_of_owner(UNUSED JNIEnv *env, UNUSED const struct registry_facts *library)
{
    return (struct holder){HOLDER_UNKNOWN};
}

void missing_functions_note_error(UNUSED const char *error)
{
}

const char *vm_directory_find(UNUSED const void *caller)
{
    return NULL;
}

void signal_handlers_recheck(void)
{
}

void signal_handlers_save(void)
{
}

void signal_handlers_note_imports(UNUSED const struct closure *closure)
{
}

void signal_handlers_check(UNUSED uint64_t load_id, UNUSED const char *path,
                           UNUSED bool onload_follows)
{
}
