/*
 * One record of a trace, as docs/trace.md describes it. Its strings point into the line that it
 * was read from. What is absent, null or of the wrong type is NULL or RECORD_UNKNOWN.
 */
#pragma once

#include "cli/trace/json.h"
#include "lib/base/random_name.h"
#include "lib/base/table.h"
#include "lib/base/text.h"
#include "lib/base/words.h"

#define RECORD_UNKNOWN INT64_MIN

enum record_event {
    EVENT_OTHER, /* from a later release */
    EVENT_START,
    EVENT_LOAD_BEGIN,
    EVENT_LOAD_FORWARDED,
    EVENT_LOAD,
    EVENT_ONLOAD_BEGIN,
    EVENT_ONLOAD,
    EVENT_UNLOAD,
    EVENT_WARNING,
    EVENT_JNI_FAILURE,
    EVENT_EXIT,
    EVENT_BOUND,
    EVENT_END,
};

struct record_loader {
    int64_t id;
    const char *name;
    const char *class_name;
};

#define RECORD_NO_LOADER ((struct record_loader){.id = RECORD_UNKNOWN})

/* Decodes a `loader` or `owner` member, in place. */
struct record_loader record_loader_of(struct json_value object);

struct record {
    enum record_event event;
    int64_t pid, tid, id, duration_ns, dropped, seq, status; /* never negative, if known */
    uint64_t repeats;                                        /* how many it stands for, less one */
    const char *ts, *proc;
    const char *exe, *policy, *mode, *host, *cwd;
    const char *kind, *requested, *class_name, *method, *build_id, *sha256;
    const char *path; /* the exact bytes, also where they are not UTF-8 */
    const char *result, *would, *rule, *cause, *message, *error, *exception, *public;
    bool grave, outside_vm, vm_thread, child, by_name, vm_probe;
    uint64_t needs_hash, digests_hash; /* of `needs_rule`, for its reader to set */
    struct record_loader loader, owner;
    struct json_walk needs_rule, may_need_rule; /* for record_next_need */
};

enum record_outcome {
    RECORD_READ,
    RECORD_NONE,  /* not a record: the line is unchanged */
    RECORD_NEWER, /* of a format version that this release cannot read */
};

/* Reads at a '{' in a line that ends in '\n'. With RECORD_READ or RECORD_NEWER it sets `end`. */
enum record_outcome record_parse(char *start, struct record *record, char **end);

/* A copy that outlives the line, in one block for the caller to free. It lacks the arrays. */
struct record *record_copy(const struct record *record);

struct record_need {
    const char *path;
    const char *sha256, *soname, *alias, *link, *link_target; /* each may be NULL */
};

/* Steps through one of those arrays, which can be done once. False at its end. */
bool record_next_need(struct json_walk *needs, struct record_need *need);

/* Whether a load had this result, or would have had it outside audit mode. */
bool record_was_or_would(const struct record *record, const char *result);

static inline uint64_t record_count(const struct record *record)
{
    return record->repeats + 1;
}

/* With the pid, this tells the record's process from others. */
static inline uint64_t record_token(const struct record *record)
{
    return record->proc ? table_hash_string(record->proc) : 0;
}

/* A `ts` in microseconds since 1970, or RECORD_UNKNOWN. */
int64_t record_microseconds(const char *ts);

/* The file that a record is about or, if none was found, the name asked for. May be NULL. */
static inline const char *record_subject(const struct record *record)
{
    return record->path ? record->path : record->requested;
}
