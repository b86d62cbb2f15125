/*
 * The pinned files of a load, as they were when it was verified. A mapping follows its file, so a
 * later write changes the code that JNI_OnLoad will run. A seal never changes, and needs no lock.
 */
#pragma once

#include "lib/resolver/resolver.h"

struct seal;

/* NULL if nothing is pinned. A file that there is no memory for is left out. */
struct seal *seal_new(const struct closure *closure);
void seal_free(struct seal *seal);

/* The path of a file that has been written to since, or NULL. One that has moved is not seen. */
const char *seal_find_broken(const struct seal *seal);
