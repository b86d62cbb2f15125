/*
 * Tells what text is the shim's, though it is no record. Each function looks at a stretch of a line
 * that ends in '\n', and changes nothing.
 */
#pragma once

#include "lib/base/words.h"

/*
 * Whether the JSON that breaks off after the '{' at `start` was a record. A stump of one or two
 * bytes could be anyone's, and counts only if a record was `expected` there.
 */
bool signs_of_stump(char *start, bool expected);

/* Whether the text shows a record's members, in whatever quoting, or packed data. */
bool signs_of_record(struct piece text);

/* Finds the next sentence behind the shim's name, and leaves `text` at its start. */
bool signs_next_sentence(struct piece *text);

enum sentence {
    SENTENCE_OTHER, /* the command's, for one */
    SENTENCE_EVENT, /* of a trace in text format */
    SENTENCE_PROBLEM,
    SENTENCE_DROP, /* the shim cannot write its trace */
};

enum sentence signs_of_sentence(struct piece sentence);

static inline const char *signs_find(struct piece text, const char *string)
{
    return memmem(text.at, text.length, string, strlen(string));
}
