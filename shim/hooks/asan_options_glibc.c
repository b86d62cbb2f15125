/*
 * Lets programs built with AddressSanitizer start. ASan exits if another object is loaded before
 * it, in case that object defines malloc. The shim defines none. ASAN_OPTIONS overrides this
 * default.
 */
#include "shim/process/export.h"

EXPORTED const char *asan_options(void) __asm__("__asan_default_options");
const char *asan_options(void)
{
    return "verify_asan_link_order=0";
}
