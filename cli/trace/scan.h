/*
 * Finds the records in the lines of one input: behind a prefix, in a log's envelopes, and in JSON
 * strings. What is the shim's and cannot be read is counted as lost. Memory use is bounded.
 */
#pragma once

#include "cli/trace/tally.h"

enum {
    SCAN_PARTIAL_LINES = 16
};

/* What an input seems to be, if it has no record. A later one is the stronger evidence. */
enum scan_guess {
    GUESS_BLANK,
    GUESS_OTHER_TEXT,
    GUESS_TEXT_TRACE,
    GUESS_POLICY,
    GUESS_REPORT,
    GUESS_BINARY,
};

/* Start from `input`. */
struct scan {
    struct input *input;
    uint64_t records;
    enum scan_guess guess;
    int depth; /* of the wrappings around the line in hand */

    /* Lines that a log cut into parts, while they are put together again. */
    struct scan_partial {
        uint64_t stream;
        uint64_t awaited; /* the number of the next part; 0 while the slot is free */
        bool numbered, has_gap;
        int depth;
        struct text text;
    } partial[SCAN_PARTIAL_LINES];
    size_t next_victim;
};

/* Takes a `struct scan` and a line whose last byte is '\n'. It overwrites the line. */
void scan_line(void *scan, char *line, size_t length);

/* Reads the lines that were never finished, and frees all memory. */
void scan_end(struct scan *scan);
