/* Unpacks gzip, of any number of members, as a stream. Memory use is fixed. */
#pragma once

#include <stddef.h>

#define GZIP_MAGIC "\x1f\x8b\x08"

/* Points at the next packed bytes, which last until the next call. Returns 0 at the end. */
typedef size_t gzip_supply(void *context, char **bytes);

struct gzip *gzip_open(gzip_supply *supply, void *context);

/* Gives fewer than `size` bytes only at the end, or at a fault. */
size_t gzip_read(struct gzip *gzip, char *bytes, size_t size);

/* Returns the fault, worded to follow the input's name, for the caller to free; or NULL. */
char *gzip_close(struct gzip *gzip);
