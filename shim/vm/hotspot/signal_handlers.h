/* The signal handlers that HotSpot cannot do without. They are only read. Call with no lock held.
 */
#pragma once

#include "lib/resolver/closure.h"

/* Notes which those are, the first time. Call it before the application's first library runs. */
void signals_note_handlers(void);

/* Notes whether the files that this thread has just loaded have the means to change one. */
void signals_suspect(const struct closure *closure);

/*
 * If they have, warns of each that has changed. It leaves that to later while any other load is
 * under way, which may put the handlers back. `goes_on`: JNI_OnLoad is still to come.
 */
void signals_check(uint64_t load_id, const char *path, bool goes_on);

/*
 * A library's first native method often does what a JNI_OnLoad would. So after such a load, each of
 * the VM's next few bindings of a method is a chance to look at SIGSEGV again. It keeps
 * errno and dlerror.
 */
void signals_look_again(void);
