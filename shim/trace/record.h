/* Building one line of the trace, in either format, and sending it. Call with no lock held. */
#pragma once

#include "lib/formats/json_out.h"
#include "shim/registry/loader.h"
#include "shim/trace/sink.h"

struct record {
    struct text line;
    uint64_t fold; /* if not 0, from fold_count: it may stand for others, or others for it */
};

/* Starts a JSON record with the fields that all have. A process's first is preceded by `start`. */
struct record record_open(const char *event);

/* The same, with the id and the path of a load. */
struct record record_about(const char *event, uint64_t load_id, const char *path);

void record_loader(struct text *line, const char *key, const struct loader *loader);

/* Ends the record, writes it and frees it. */
void record_send(struct record *record, bool is_problem);

/* Whether text is the format, and shows a line of this level. */
bool record_shows_text(enum sink_level level);

/* Writes a sentence as one line of text, and frees it. `fold` is as in a record. */
void record_say_folded(struct text sentence, bool is_problem, uint64_t fold);
#define record_say(sentence, is_problem) record_say_folded(sentence, is_problem, 0)

/* Adds " in 1.234 ms". */
void record_add_duration(struct text *sentence, uint64_t nanoseconds);

static inline const char *record_name(const char *path)
{
    return path ? path : "an unknown file";
}

/* What `start` will say. `policy` must last. */
void record_set_process(const char *policy, bool audit);

/* Writes what is held back. The next record will begin with `start` again. */
void record_restart(void);

/* Writes what is held back, and the count of those last dropped. Nothing is held afterwards. */
void record_end(void);
