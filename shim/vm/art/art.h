/*
 * The ART adapter. From Android 7 every System.load and System.loadLibrary reaches JVM_NativeLoad,
 * which the Android build exports. Call with no lock held.
 */
#pragma once

#include "shim/vm/common/request.h"

/* Whether the VM's loads come through this adapter. */
bool art_is_running(void);

/*
 * ART loads the boot classes' own libraries without JVM_NativeLoad. If this dlopen is one of those,
 * begins a request, for the caller to end and free. `caller` is a dynamic section.
 */
struct request *art_begin_own_load(const char *name, const void *caller);
