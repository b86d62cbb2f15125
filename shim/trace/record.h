/* Building one line of the trace, in either format, and sending it. Call with no lock held. */
#pragma once

#include "lib/base/ignore.h"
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

/* Whether JNIGUARD_IGNORE matches the subject. */
bool record_is_ignored(struct ignore_subject subject);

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

/* Whether this process has written a record, or tried to. It takes no lock. */
bool record_has_begun(void);

/* Writes `end` if the process has written JSON. A signal handler or a child of vfork may call it.
 */
void record_end(void);

/* Writes what is held back, and `end`. The next record will begin a new trace. */
void record_restart(void);

enum {
    RECORD_NO_STATUS = -1
};

/* The same as the process exits. Nothing is held back afterwards. */
void record_exit(int status);
