/* glibc translates its messages once the host has called setlocale, as every JVM does. */
#include <libintl.h>
#include <string.h>

#include "lib/evidence/linker_error.h"

const char *linker_error_find(const char *error, const char *english)
{
    const char *at = strstr(error, english);
    return at ? at : strstr(error, dgettext("libc", english));
}
