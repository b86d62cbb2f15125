/*
 * Loads that depend on their caller. The stub jumps to the real function, which returns straight
 * to the host, so the outcome is learnt later: at this thread's next hook, or when it ends.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

struct load;

/* Takes over an allowed load. False if it cannot; it may then have refused the load. */
bool forward_load(struct load *load);

/*
 * Records this thread's forwarded load, if it has one. `error` is the linker's error, if the host
 * has just asked for it. It keeps errno and dlerror. Call with no lock held.
 */
void forward_settle(char *error);

/* How many threads have one. While it is not 0, the dlsym stub takes its slow path. */
extern atomic_int forward_count;
