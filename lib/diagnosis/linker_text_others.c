/* musl's linker and bionic's speak only English. */
#include "lib/diagnosis/faults.h"

const char *faults_find_phrase(const char *error, const char *english)
{
    return strstr(error, english);
}
