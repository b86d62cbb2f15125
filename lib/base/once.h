/* Facts about the process that are worked out on first use, with no lock. */
#pragma once

#include <stdatomic.h>
#include <stdlib.h>

/* Racing threads may each call `make`; one block is kept for ever. NULL is not remembered. */
static inline const void *once_keep(char *_Atomic *kept, char *(*make)(void))
{
    char *winner = atomic_load(kept);
    if (winner)
        return winner;
    char *made = make();
    if (!made || atomic_compare_exchange_strong(kept, &winner, made))
        return made;
    free(made);
    return winner;
}
