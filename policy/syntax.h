/*
 * The pass before cJSON. cJSON keeps no positions, gives no causes, knows no comments, and accepts
 * texts that mean something else than they seem to. What passes here it can only fail to parse for
 * want of memory.
 */
#pragma once

#include "policy/source.h"

struct syntax {
    struct text strict; /* the text without comments, white space and trailing commas */
    struct text
        positions; /* a uint32_t for each key and value, in order: its offset in the source */
};

/* Start from {0}, and free the result even after a failure. */
bool syntax_check(struct source *source, struct syntax *syntax);
void syntax_free(struct syntax *syntax);
