/* What the names of one library's builds and copies have in common. */
#pragma once

#include "lib/base/text.h"

/* "liblibfoo_bar64-1.2-linux-x86_64.so.3" gives "foo bar ". The caller frees it. */
char *stem_of_path(const char *path);

/* Adds each stem that the library can stand for, with a "/" after it. `path` may be NULL. */
void stem_add_all(struct text *stems, const char *path);
