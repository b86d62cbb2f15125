/* Android has no HotSpot. Its build has this in place of that adapter. */
#include <stddef.h>

#include "lib/base/cleanup.h"
#include "shim/linker/linker.h"
#include "shim/vm/hotspot/hotspot.h"
#include "shim/vm/hotspot/installation.h"
#include "shim/vm/hotspot/signal_handlers.h"
#include "shim/vm/hotspot/watch.h"

void *hotspot_look_up(void *handle, const char *name)
{
    return linker_symbol(handle, name);
}

bool hotspot_is_running(void)
{
    return false;
}

const char *installation_directory(UNUSED const void *caller)
{
    return NULL;
}

void watch_onload(UNUSED const struct request *request, UNUSED struct active_load *load,
                  bool (*work)(void *), void *context)
{
    work(context);
}

void signals_note_handlers(void)
{
}

void signals_suspect(UNUSED const struct closure *closure)
{
}

void signals_check(UNUSED uint64_t load_id, UNUSED const char *path, UNUSED bool goes_on)
{
}

void signals_look_again(void)
{
}
