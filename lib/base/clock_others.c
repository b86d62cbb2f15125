#include "lib/base/clock.h"

struct timespec clock_now(clockid_t clock)
{
    struct timespec now = {0};
    clock_gettime(clock, &now);
    return now;
}
