/* Warns when a library replaces a signal handler that HotSpot needs. The shim only reads the
 * handlers. Call with no lock held. */
#pragma once

#include "lib/resolver/closure.h"

/* Saves the VM's handlers on the first call. Call before the application's first library runs. */
void signal_handlers_save(void);

/* Notes whether the files that this thread has just loaded import a way to change a handler. */
void signal_handlers_note_imports(const struct closure *closure);

/* Warns of each changed handler, if signal_handlers_note_imports found such an import. The check
 * waits while any other load is running, since that load may restore the handlers. */
void signal_handlers_check(uint64_t load_id, const char *path, bool onload_follows);

/*
 * Checks the SIGSEGV handler again, for a limited number of calls after a suspect load. Call when
 * the VM binds a native method, because libraries often set up in their first native method instead
 * of in JNI_OnLoad. Preserves errno and dlerror.
 */
void signal_handlers_recheck(void);
