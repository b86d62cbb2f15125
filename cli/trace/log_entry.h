/*
 * Extracts a program's output from the entries of logs that wrap it and may split long lines: CRI,
 * logcat, Docker's json-file and journald's JSON.
 */
#pragma once

#include <stdbool.h>

#include "cli/trace/json_in.h"

struct log_entry {
    char *text; /* writable, with one spare byte after it; lasts as long as the line or object */
    size_t length;
    uint64_t stream;  /* a hash that is equal for all parts of one split line */
    uint64_t part;    /* counts from 1; 0 if the log does not number the parts of a line */
    bool continues;   /* whether the line goes on in the stream's next entry */
    bool is_tagged;   /* whether the entry's syslog identifier is jniguard */
    bool is_withheld; /* whether journalctl omitted a message that may be the shim's */
};

/* Returns false unless the line, which ends in '\n', is from CRI or is a logcat <piece>. */
bool log_entry_from_line(char *line, size_t length, struct log_entry *entry);

/* Returns the member that holds the text, or NULL if `object` is no Docker or journald entry. */
const cJSON *log_entry_from_json(const cJSON *object, struct log_entry *entry);
