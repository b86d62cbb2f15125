/* Spelling a file's directory and name for a policy, which has no way to quote. */
#pragma once

#include "lib/base/text.h"

struct pattern {
    struct text directory;
    struct text name;
};

/*
 * The narrowest pattern that matches the absolute `path`. A star stands for what a policy cannot
 * say and, with `generalise`, for each random stretch.
 */
struct pattern pattern_of(const char *path, bool generalise);

bool pattern_has_star(const struct pattern *pattern);

/* Whether it is within the limits of a policy, on length and on wildcards. */
bool pattern_fits_policy(const struct pattern *pattern);

void pattern_free(struct pattern *pattern);
