/*
 * A line too long for logcat arrives as "<piece PID.SERIAL 1/3>...</piece>", perhaps with other
 * lines in between. This puts it together again, in fixed memory. Start from {0}.
 */
#pragma once

#include "lib/base/text.h"

enum {
    PIECES_UNDER_WAY = 16
};

struct pieces {
    struct pieces_line {
        uint64_t pid;
        uint64_t serial;
        uint64_t awaited; /* the number of the next piece; 0 while the slot is free */
        struct text text;
    } lines[PIECES_UNDER_WAY];
    size_t next_victim;
    uint64_t lost; /* lines that lack a piece */
};

/*
 * False if `line`, which ends in '\n', is no piece. If it was the last one, `whole` becomes the
 * line that they make up, with its '\n', for the caller to free.
 */
bool pieces_take(struct pieces *pieces, const char *line, size_t length, struct text *whole);

/* Frees everything, and returns how many lines were lost. */
uint64_t pieces_end(struct pieces *pieces);
