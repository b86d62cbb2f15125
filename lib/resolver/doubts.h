/*
 * What cannot be known about the linker beforehand, as questions with a likely answer. The resolver
 * walks once with the likely answers, and then once for each other set that leads elsewhere.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    MOST_DOUBTS = 64
};

/* Start from {0}. */
struct doubts {
    uint64_t questions[MOST_DOUBTS]; /* hashes, in the order of asking */
    bool contrary[MOST_DOUBTS];      /* this walk takes the unlikely answer */
    size_t count;
    bool overflowed; /* some question got only its likely answer */
};

/* The answer for this walk. A question has the same one each time that it comes up. */
bool doubts_suppose(struct doubts *doubts, const char *question, bool likely);

/* The same for whether the linker looks in the directory of `path`. */
bool doubts_suppose_place(struct doubts *doubts, const char *path, bool likely);

/* Moves on to a set of answers that has not been tried. False if there is none. */
bool doubts_next(struct doubts *doubts);
