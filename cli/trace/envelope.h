/*
 * What a log puts around a line that a program wrote, or around a part of it: CRI's prefix,
 * logcat's pieces, and the JSON entries of Docker and journald. Nothing here allocates.
 */
#pragma once

#include "cli/trace/json.h"

struct envelope {
    char *text; /* within the log's line, and so is the byte after it */
    size_t length;
    uint64_t stream; /* a hash that the parts of one line share */
    uint64_t number; /* of this part, from 1; or 0 if the log does not count them */
    bool continues;  /* the line goes on in the stream's next envelope */
    bool tagged;     /* the log holds the shim's name apart from the text */
    bool withheld;   /* journalctl left out a text that may be the shim's */
};

/* False unless the line, which ends in '\n', is CRI's or a piece of logcat's. */
bool envelope_of_line(char *line, size_t length, struct envelope *envelope);

/*
 * Returns the member that holds the text, after decoding it in place. Its `start` is NULL, and
 * nothing has changed, unless the valid object at `object` is an entry of Docker or journald.
 */
struct json_value envelope_of_entry(char *object, struct envelope *envelope);
