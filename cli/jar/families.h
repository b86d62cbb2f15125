/* Which builds are of one library. */
#pragma once

#include "cli/jar/functions.h"

/* Sets each build's `stem`, `family` and `sibling`. */
void families_form(struct application *application, const struct functions *functions);

#define EACH_SIBLING(item, first)                                                                  \
    for (struct build * (item) = (first); (item); (item) = (item)->sibling)
