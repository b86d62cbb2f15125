/* A file's directory and name, as the patterns of a rule. The caller frees the strings. */
#pragma once

#include <stdbool.h>

/* A policy has no way to quote, so a star stands for what it cannot say. */
char *pattern_spell(const char *string, bool directory);

/* A glob for the releases of this file that would have its SONAME, which may be NULL. Or NULL. */
char *pattern_of_versions(const char *name, const char *soname);

/* Whether they are within the limits of a policy, on length and on wildcards. */
bool pattern_fits(const char *directory, const char *name);
