/*
 * Recognises the shim's text format in a log. A denial or failure that appears only as text comes
 * from a process that wrote no JSON, and so is a loss that `seq` cannot show. Text that matches a
 * record is harmless, because a program may print the error that the shim gave it.
 */
#pragma once

#include <stdint.h>

#include "lib/base/string_util.h"

/* What has been seen of the text format in all files. It starts zeroed. */
struct text_trace {
    uint8_t in_text[8192], in_records[8192]; /* bit sets, indexed by the hash of a message */
    uint64_t drop_notices; /* lines in which the shim says that it cannot write its trace */
};

/*
 * Reads part of a line that ends in '\n' or NUL, and returns whether the shim wrote that part.
 * With `is_tagged`, the log names the shim separately, so the text needs no "jniguard:" prefix.
 */
bool text_trace_read(struct text_trace *trace, struct piece text, bool is_tagged);

/* Notes the `message` of a JSON record. */
void text_trace_note_recorded(struct text_trace *trace, const char *message);

/* Returns the number of distinct problems that appeared as text and in no record. */
uint64_t text_trace_count_unrecorded(const struct text_trace *trace);
