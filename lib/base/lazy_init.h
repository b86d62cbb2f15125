/* Computes a value on first use without a lock, since a hook that waited could deadlock. */
#pragma once

#include <stdatomic.h>
#include <stdlib.h>

/*
 * Returns `*kept`, after setting it to the allocation that `make` returns if it is NULL. Racing
 * threads may each call `make`; the first result is kept for ever and the others are freed.
 */
static inline const void *lazy_init(char *_Atomic *kept, char *(*make)(void))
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
