/*
 * Keeps a program that retries a load for ever from filling the disk. Records that are alike share
 * a key, which is never 0. After the first 100 records with a key, the latest is held back, and is
 * written later with a `repeats` count. Totals are exact unless the process is killed or calls
 * _exit or exec. The functions take the lock themselves.
 */
#pragma once

#include "lib/base/text_buffer.h"

/* A record that still lacks its final fields and its newline. */
struct trace_line {
    struct text text;
    bool json;
    bool is_problem;
    uint64_t repeats; /* the number of records that the line stands for */
};

/* Returns `key` combined with a string, which may be NULL. */
uint64_t repeats_key(uint64_t key, const char *field);

/* Counts one occurrence of `key`. Returns the key after the first 100 occurrences, else 0. */
uint64_t repeats_count(uint64_t key);

/* Returns whether `key` has occurred 100 times, so that its next record may be held back. */
bool repeats_is_frequent(uint64_t key);

/*
 * Holds back `line` in place of the previous line with its key, taking its text unless the process
 * is exiting. Returns false if the caller must now write the held lines and any text left in
 * `line`.
 */
bool repeats_hold(uint64_t key, struct trace_line *line);

/* Hands over the held line that occurred longest ago. Returns false if no line is held. */
bool repeats_release(struct trace_line *line);

/* Stops holding lines back, for the exit of the process. */
void repeats_stop(void);

/* Forgets all counts and held lines, for a new trace. */
void repeats_reset(void);

/*
 * A JNI load that opens a library may crash at any step, so its records are normally all written.
 * They count as repeats only after the same request has loaded nothing new 100 times in a row. The
 * three functions below follow the calling thread's latest JNI load. repeats_key_of_step returns
 * the key for one of its records, which `step` tells apart, or 0 if the record must be written.
 */
void repeats_note_opened(uint64_t load_id, uint64_t request_key, bool is_repeat);
void repeats_note_onload(uint64_t load_id, bool failed);
uint64_t repeats_key_of_step(uint64_t load_id, const char *step);
