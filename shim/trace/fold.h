/*
 * Counting records that are alike, and holding back all but the first hundred. It follows the 1,024
 * kinds that it met last, and holds one line of each. A key is never 0. These take the lock.
 */
#pragma once

#include "lib/base/text.h"

/* A record that is not yet closed. */
struct fold_line {
    struct text text;
    bool json;
    bool is_problem;
    uint64_t repeats;
};

/* Adds a string, which may be NULL, to a key. */
uint64_t fold_mix(uint64_t key, const char *field);

/* Counts one more. Returns the key if that is past the first hundred, else 0. */
uint64_t fold_count(uint64_t key);

/* Whether the next would be. */
bool fold_is_routine(uint64_t key);

void fold_forget(uint64_t key);

/*
 * Takes the line's text, in place of the last of its kind, unless it must be written now. Returns
 * whether what is held may wait longer.
 */
bool fold_hold(uint64_t key, struct fold_line *line);

/* Gives up the line held longest. False if there is none, and then it takes no lock. */
bool fold_release(struct fold_line *line);

/* Starts counting anew, for good if `ending`. Release all first. */
void fold_reset(bool ending);
