/*
 * Finds the trace records in lines of text: behind a log's prefix, in log entries, and inside JSON
 * strings. It counts whatever the shim seems to have written but cannot be read as a record.
 */
#pragma once

#include "cli/trace/dict.h"
#include "cli/trace/record.h"
#include "cli/trace/text_trace.h"

#define SCANNER_MAX_DEPTH 4 /* the number of nested log entries and strings that are unwrapped */

/* What a file without records seems to hold. A later value overrides an earlier one. */
enum scanner_content {
    CONTENT_BLANK,
    CONTENT_OTHER_TEXT,
    CONTENT_TEXT_TRACE,
    CONTENT_POLICY,
    CONTENT_REPORT,
    CONTENT_BINARY,
};

/* The caller sets the first two members and zeroes the rest. The counts cover all files. */
struct scanner {
    void (*receive)(void *context, struct record *record); /* the record lasts for the call */
    void *context;

    uint64_t records;
    uint64_t skipped;  /* lines that are not blank and hold no record */
    uint64_t newer;    /* records of a later format version */
    uint64_t dropped;  /* records that the shim says it could not write */
    uint64_t damaged;  /* records that are truncated, altered or quoted in an unknown way */
    uint64_t withheld; /* messages that journalctl omitted */
    struct text_trace text_trace;

    bool file_has_record;
    bool line_is_used; /* whether the current line held a record, or a part of a split line */
    enum scanner_content content;
    int depth; /* the number of log entries and strings around the text that is being read */
    struct dict split_lines[SCANNER_MAX_DEPTH]; /* lines that await more parts, for each depth */
};

void scanner_begin_file(struct scanner *scanner);

/* Reads and may overwrite a line whose last byte is '\n'. `context` is the scanner. */
void scanner_read_line(void *context, char *line, size_t length);

/* Reads the split lines whose last part never came, and frees the scanner's memory. */
void scanner_end_file(struct scanner *scanner);
