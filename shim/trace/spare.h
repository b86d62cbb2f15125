/*
 * A descriptor of the trace file, for when the process can no longer open it. Only root holds one,
 * and only with code that can change the user. Any thread, with no lock held.
 */
#pragma once

#include "shim/linker/image.h"

/* Looks whether a library that has just been loaded is such code. */
void spare_consider(const struct image *library);

/* Keeps a copy of `fd`, which is open for appending, if there is reason to. */
void spare_keep(int fd);

/*
 * For when `path` has failed to open, with errno, which it keeps: the copy, this program's or one
 * that started it; or -1. It stays open.
 */
int spare_get(const char *path);
