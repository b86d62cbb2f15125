/* Replaces the HotSpot adapter with empty functions in the Android build. */
#include "lib/base/cleanup.h"
#include "shim/linker/linker.h"
#include "shim/vm/hotspot/foreign_loads.h"
#include "shim/vm/hotspot/holders.h"
#include "shim/vm/hotspot/hotspot.h"
#include "shim/vm/hotspot/missing_functions.h"
#include "shim/vm/hotspot/onload_monitor.h"
#include "shim/vm/hotspot/signal_handlers.h"
#include "shim/vm/hotspot/vm_directory.h"

void *hotspot_lookup(void *handle, const char *name)
{
    return linker_symbol(handle, name);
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

void onload_monitor_run(UNUSED const struct request *request, UNUSED struct active_load *load,
                        bool (*work)(void *), void *context)
{
    work(context);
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
