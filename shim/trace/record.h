/* Building one line of the trace, in either format, and sending it. Call with no lock held. */
#pragma once

#include "lib/formats/json_out.h"
#include "shim/registry/loader.h"

struct record {
    struct text line;
    unsigned dropped; /* the count that this record carries */
};

/* Starts a JSON record with the fields that all have. A process's first is preceded by `start`. */
struct record record_open(const char *event);

/* The same, with the id and the path of a load. */
struct record record_about(const char *event, uint64_t load_id, const char *path);

void record_loader(struct text *line, const char *key, const struct loader *loader);

/* Ends the record, writes it and frees it. */
void record_send(struct record *record, bool is_problem);

/* Whether text is the format, and shows an event. A `quiet` one it shows only on request. */
bool record_shows_text(bool quiet);

/* Writes a sentence as one line of text, and frees it. */
void record_say(struct text sentence, bool is_problem);

/* Adds " in 1.234 ms". */
void record_add_duration(struct text *sentence, uint64_t nanoseconds);

static inline const char *record_name(const char *path)
{
    return path ? path : "an unknown file";
}

/* What `start` will say. `policy` must last. */
void record_set_process(const char *policy, bool audit);

/* Makes the next record begin with `start` again. */
void record_restart(void);
