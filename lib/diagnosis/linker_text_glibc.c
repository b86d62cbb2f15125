/* glibc translates its messages once the host has called setlocale, as every JVM does. */
#include <libintl.h>

#include "lib/diagnosis/faults.h"

const char *faults_find_phrase(const char *error, const char *english)
{
    const char *at = strstr(error, english);
    return at ? at : strstr(error, dgettext("libc", english));
}
