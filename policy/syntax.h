/*
 * The pass before cJSON. cJSON keeps no positions, gives no causes, knows no comments, and accepts
 * texts that mean something else than they seem to. What passes here it can only fail to parse for
 * want of memory.
 */
#pragma once

#include "policy/source.h"

/*
 * Adds to `strict` the text without comments, white space and trailing commas, and to `positions`
 * a uint32_t for each key and value, in order: its offset in the source.
 */
bool syntax_check(struct source *source, struct text *strict, struct text *positions);
