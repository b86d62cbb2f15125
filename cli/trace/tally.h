/* Where the records of all inputs go, and the account of what did not get there. */
#pragma once

#include "cli/trace/record.h"
#include "cli/trace/text_format.h"

/* Start from `receive` and `context`. */
struct input {
    /* The record and its strings last until this returns. */
    void (*receive)(void *context, struct record *record);
    void *context;

    uint64_t records;
    uint64_t skipped; /* lines that are not blank and hold no record */
    uint64_t newer;   /* records of a later format version */

    /* Known losses. */
    uint64_t dropped;  /* records that the shim says it could not write */
    uint64_t damaged;  /* records that are cut off, altered or in a form that is not read */
    uint64_t withheld; /* messages that journalctl left out */
    struct text_format text;

    struct text unread; /* a sentence for each input that could not be read */
};
