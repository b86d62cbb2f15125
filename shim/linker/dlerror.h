/*
 * Sets and reads dlerror's text. The shim keeps no error state: it puts its text into a real linker
 * error, so ordering, clearing and thread-locality are the platform's. Call with no lock held.
 */
#pragma once

#include "lib/base/text_buffer.h"

/* Makes `message` this thread's pending error. bionic has room for only 511 bytes of it. */
void dlerror_set(const char *message);

/* Sets dlopen's usual error for a file that is not ELF, without the risk of mapping the file. */
void dlerror_set_not_elf(const char *path);

/* Appends the pending error to `copy`, and leaves the error pending. */
void dlerror_peek(struct text *copy);

/* Returns and clears the pending error, as the dlerror hook must. */
char *dlerror_take(void);
