/*
 * dlerror's state. The shim keeps none of its own: it plants its text in a real linker error, so
 * the order, the clearing and the thread of an error are exactly the platform's.
 */
#pragma once

#include "lib/base/text.h"

/* Makes `message` this thread's pending error. bionic has room for 511 bytes. */
void error_refuse(const char *message);

/*
 * Makes the error pending that a dlopen of this file, which is not ELF, would leave; or none.
 * Whatever is at `path` by now is not mapped.
 */
void error_as_for_file(const char *path);

/* Adds the pending error to `copy` and leaves it pending. */
void error_peek(struct text *copy);

/* What dlerror returns to the host. */
char *error_take(void);
