/*
 * Notices a process of which a log has the shim's text and no record, so that `seq` cannot show the
 * loss. A program may print the error that it got, so a problem counts only if no record has it.
 */
#pragma once

#include "lib/base/words.h"

#include <stdint.h>

/* Start from {0}. */
struct text_format {
    uint8_t in_text[8192], in_records[8192]; /* the subjects of problems, as sets of hashes */
    uint64_t drop_notices;                   /* lines in which the shim says that it cannot write */
};

/*
 * Reads part of a line that ends in '\n', and returns whether the shim wrote it. `is_tagged`: a log
 * holds the shim's name apart from the text.
 */
bool text_format_read(struct text_format *seen, struct piece text, bool is_tagged);

void text_format_note_message(struct text_format *seen, const char *message);

uint64_t text_format_count_unrecorded(const struct text_format *seen);
