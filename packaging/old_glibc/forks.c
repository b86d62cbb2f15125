/*
 * Makes the shim track forks from its start on glibc before 2.28. There a fork in progress misses
 * handlers that are added meanwhile, so its child could inherit a lock that the first load holds.
 */
#include <gnu/libc-version.h>

#include "shim/process/lock.h"

__attribute__((constructor)) static void count_forks_from_the_start(void)
{
    const char *minor = gnu_get_libc_version() + 2;
    if (minor[0] == '1' || (minor[0] == '2' && minor[1] < '8'))
        lock_count_forks_early();
}
