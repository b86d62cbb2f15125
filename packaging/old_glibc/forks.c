/*
 * Before 2.28 a fork that is under way misses the handlers that are added meanwhile, so its child
 * could inherit a lock that the first load holds. There the shim counts forks from its start.
 */
#include <gnu/libc-version.h>

#include "shim/process/lock.h"

__attribute__((constructor)) static void count_forks_from_the_start(void)
{
    const char *minor = gnu_get_libc_version() + 2;
    if (minor[0] == '1' || (minor[0] == '2' && minor[1] < '8'))
        lock_count_forks_early();
}
