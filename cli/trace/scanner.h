/*
 * Finds the trace records in lines of text: behind a log's prefix, in log entries, and inside JSON
 * strings. It counts whatever the shim seems to have written but cannot be read as a record.
 */
#pragma once

#include "cli/trace/record.h"

#define SCANNER_SET_SIZE 8192

/* What a file without records seems to hold. A later value overrides an earlier one. */
enum scanner_content {
    CONTENT_BLANK,
    CONTENT_OTHER_TEXT,
    CONTENT_TEXT_TRACE,
    CONTENT_POLICY,
    CONTENT_REPORT,
    CONTENT_BINARY,
};

/* What has been seen so far. The counts cover all files. */
extern struct scanner {
    void (*receive)(struct record *record); /* the record lasts for the call */

    uint64_t records;
    uint64_t skipped;      /* lines that are not blank and hold no record */
    uint64_t newer;        /* records of a later format version */
    uint64_t dropped;      /* records that the shim says it could not write */
    uint64_t damaged;      /* records that are truncated, altered or quoted in an unknown way */
    uint64_t withheld;     /* messages that journalctl omitted */
    uint64_t drop_notices; /* lines in which the shim says that it cannot write its trace */
    struct text errors; /* a sentence from input.c for each file that was unreadable or no trace */

    /*
     * These bit sets are indexed by the hash of a problem's message. A problem that appears only as
     * text comes from a process that wrote no JSON, and so is a loss that `seq` cannot show. Text
     * that matches a record is harmless, as a program may print the error that the shim gave it.
     */
    uint8_t in_text[SCANNER_SET_SIZE], in_records[SCANNER_SET_SIZE];

    /* The caller zeroes these two before each file. */
    bool file_has_record;
    enum scanner_content content;
} scanner;

/* Reads and may overwrite a line whose last byte is '\n'. It serves as a line_receiver. */
void scanner_read_line(void *context, char *line, size_t length);

/* Reads the split lines whose last part never came. */
void scanner_end_file(void);
