/* Where the records of all inputs go, and the account of what did not get there. */
#pragma once

#include "cli/trace/record.h"

enum {
    INPUT_SUBJECT_BITS = 1 << 16
};

/* Start from `receive` and `context`. */
struct input {
    /* The record and its strings last until this returns. */
    void (*receive)(void *context, struct record *record);
    void *context;

    uint64_t records;
    uint64_t skipped; /* lines that are not blank and hold no record */
    uint64_t newer;   /* records of a later format version */

    /* Known losses. */
    uint64_t dropped;      /* records that the shim says it could not write */
    uint64_t drop_notices; /* lines in which it says that it cannot write */
    uint64_t damaged;      /* records that were cut off, or lack a part */
    uint64_t obscured;     /* lines that show a record in a form that is not read */
    uint64_t withheld;     /* messages that journalctl left out */

    /*
     * The subjects of problems, as sets of hashes. A program may print the error that the shim gave
     * it, which reads like text format, so a problem in text is a loss only if no record has it.
     */
    uint8_t in_text[INPUT_SUBJECT_BITS / 8], in_records[INPUT_SUBJECT_BITS / 8];

    struct text unread; /* a sentence for each input that could not be read */
};
