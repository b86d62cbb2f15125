/*
 * Streams the records out of traces, and out of logs that have them behind a prefix or among other
 * lines. Memory use is fixed.
 */
#pragma once

#include "cli/trace/record.h"

enum {
    INPUT_PARTIAL_LINES = 16
};

struct input {
    /* The record and its strings last until this returns. */
    void (*receive)(void *context, struct record *record);
    void *context;

    uint64_t records;
    uint64_t dropped;       /* records that the shim says it could not write */
    uint64_t skipped;       /* lines that are not blank and hold no record */
    uint64_t damaged;       /* records that were cut off, or lack a piece */
    uint64_t newer;         /* records of a later format version */
    uint64_t text_lines;    /* skipped lines that look like the shim's text format */
    const char *text_input; /* the first input that had such lines and no record, or NULL */

    /* Lines that a log cut into pieces, while they are put together again. */
    struct input_line {
        uint64_t pid;
        uint64_t serial;
        uint64_t awaited; /* the number of the next piece; 0 while the slot is free */
        struct text text;
    } partial[INPUT_PARTIAL_LINES];
    size_t next_victim;
};

/* Reads each file; "-", or an empty list, is standard input. Exits if one cannot be read. */
void input_read_files(struct input *input, char *const *paths);

/* Reads one line, whose last byte is '\n', and overwrites it. */
void input_read_line(struct input *input, char *line, size_t length);

/* Ends an input that was given line by line. */
void input_end(struct input *input);

/* Why the input gives no full account, with the remedy; or NULL. The caller frees it. */
char *input_complaint(const struct input *input);

/* Warns of what was passed over, and then of the complaint if asked to. */
void input_warn(const struct input *input, bool complain);
