/* The linkers of musl and bionic do not translate their messages. */
#include <string.h>

#include "lib/evidence/linker_error.h"

const char *linker_error_find(const char *error, const char *english)
{
    return strstr(error, english);
}
