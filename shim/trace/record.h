/*
 * Builds the lines of the trace in JSON or text, numbers them, and frames each process's records
 * with `start` and `end`. Call with no lock held.
 */
#pragma once

#include "lib/base/ignore_glob.h"
#include "lib/diagnosis/finding.h"
#include "shim/registry/loader.h"
#include "shim/trace/sink.h"

enum {
    RECORD_NO_STATUS = -1
};

/* Returns a new JSON record with the common fields, after writing `start` if that is still due. */
struct text record_open(const char *event);

/* Returns a new JSON record like record_open, with the id and the path of a load. */
struct text record_open_for_load(const char *event, uint64_t load_id, const char *path);

void record_loader(struct text *line, const char *key, const struct loader *loader);

/* Adds the members with which the command can search further than the finding did. */
void record_add_sought(struct text *line, const struct finding *finding);

/* Returns whether a value that a record can do without is short enough for the trace's sink. */
bool record_has_room_for(size_t length);

/* Adds and frees JSON values as an array, unless there are none or an optional one is too long. */
void record_add_array(struct text *line, const char *key, struct text *items, bool is_required);

/* Adds the members "stamp", "dependencies" and "stamps" for the files that a load maps. */
void record_add_closure(struct text *line, const struct closure *closure);

/* `jniguard explain` cannot start an Android app, so no message suggests it there. */
#define SEE_EXPLAIN(before, after)                                                                 \
    (linker_is_android ? "" : before "jniguard explain can say more" after)

/*
 * Write and free a JSON record, or a sentence of the text format. A `repeat_key` other than 0 lets
 * the line be held back and counted; see repeats.h.
 */
void record_send(struct text line, bool is_problem, uint64_t repeat_key);
void record_print(struct text sentence, bool is_problem, uint64_t repeat_key);

/* Returns whether the trace is in text format and prints lines of the given level. */
bool record_prints(enum sink_level level);

/* Returns whether JNIGUARD_IGNORE matches the subject. */
bool record_is_ignored(struct ignore_subject subject);

/* Appends a duration in the form " in 1.234 ms". */
void record_add_duration(struct text *sentence, uint64_t nanoseconds);

static inline const char *record_name(const char *path)
{
    return path ? path : "an unknown file";
}

/* Sets the policy and mode for the `start` record. `policy` must stay valid. */
void record_set_process(const char *policy, bool audit);

/* Returns whether the process has tried to write a record. Takes no lock. */
bool record_has_begun(void);

/* Writes `end` if the process has written JSON. A signal handler or a vfork child may call it. */
void record_end(void);

/* Writes the held repeats and `end`. The next record begins a new trace. */
void record_restart(void);

/* Writes the held repeats and `end` as the process exits. Later records are written at once. */
void record_exit(int status);
