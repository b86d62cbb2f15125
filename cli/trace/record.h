/*
 * One record of a trace, with the fields that docs/trace.md describes. Its strings belong to the
 * parsed JSON. A field that is absent, null or of the wrong type is NULL, false or RECORD_UNKNOWN.
 */
#pragma once

#include <signal.h>

#include "cli/trace/dict.h"
#include "cli/trace/json_in.h"

#define RECORD_UNKNOWN INT64_MIN

enum record_event {
    EVENT_OTHER, /* an event that a later release added */
    EVENT_START,
    EVENT_LOAD_BEGIN, /* the events from here to EVENT_BOUND belong to a load */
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
    EVENT_JVM,
    EVENT_LINK_ERROR,
    EVENT_KILLED,
    EVENT_MAPPED,
    EVENT_COUNT,
};

struct record_loader {
    int64_t id;
    const char *name, *class;
};

struct record {
    enum record_event event;
    uint64_t process;  /* a hash of `pid` and `proc`, which tells apart processes with one pid */
    uint64_t position; /* counts the records of the input from 1 */
    int64_t v, pid, tid, id, duration_ns, dropped, repeats, seq, status, request, size;
    const char *ts, *proc, *exe, *policy, *mode, *host, *cwd;
    const char *kind, *api, *requested, *class, *method, *build_id, *sha256;
    const char *path; /* the exact bytes, taken from `path_hex` if they are not UTF-8 */
    const char *result, *would, *rule, *cause, *message, *error, *exception, *public;
    const char *class_path, *module_path, *java_library_path, *os_arch, *error_file;
    const char *tmpdir, *tmpdir_error, *signal, *java_home, *version, *stamp;
    int64_t tmpdir_free;
    const char *source, *missing, *searched, *needed_by, *symbol, *symbol_version, *in_use,
        *failed_load;
    bool grave, outside_vm, vm_thread, child, by_name, vm_probe, optional, late;
    struct record_loader loader, owner;
    /* Each of these is the first element of an array, or NULL. */
    const cJSON *needs_rule, *may_need_rule, *dependencies, *stamps;
    uint64_t paths_hash, digests_hash; /* hashes of `needs_rule`, which report sets for a denial */
};

/* An element of `needs_rule` or `may_need_rule`. Any member may be NULL. */
struct record_file {
    const char *path, *sha256, *soname, *alias, *link, *link_target;
};

/* A record in which every field is unknown. */
extern const struct record record_empty;

/* Returns false unless `value` is an object with a format version, a pid and an event. */
bool record_from_json(const cJSON *value, struct record *record);
struct record_loader record_loader_from_json(const cJSON *value);
struct record_file record_file_from_json(const cJSON *value);

/* Returns a copy without the arrays, which outlives the JSON. One call of free releases it. */
struct record *record_copy(const struct record *record);

/* Frees the copy in `*slot`, and puts a copy of `record` there, or else NULL. */
void record_replace(struct record **slot, const struct record *record);

/* Adds the record's `source` to a NUL-separated list, unless it is there. */
void record_add_source(const struct record *record, struct text *sources);

/* Returns the time of a record in microseconds since 1970, or RECORD_UNKNOWN. */
int64_t record_microseconds(const struct record *record);

/* Returns whether a load had this result, or would have had it outside audit mode. */
static inline bool record_was_or_would(const struct record *record, const char *result)
{
    return equals(record->result, result) || equals(record->would, result);
}

/*
 * Tells the application's libraries from the VM's. An allow rule may also cover the VM's files, so
 * a matching rule is ignored for the boot loader (id 0).
 */
static inline bool record_is_of_application(const struct record *load)
{
    bool has_user_rule = load->rule && !starts_with(load->rule, "builtin");
    return load->needs_rule || (has_user_rule && load->loader.id > 0);
}

/* A JVM that is asked to stop by a signal exits normally, with 128 plus the signal's number. */
static inline bool record_ends_with_error(const struct record *record)
{
    return record->event == EVENT_END && record->status > 0 && record->status != 128 + SIGHUP &&
           record->status != 128 + SIGINT && record->status != 128 + SIGTERM;
}

/* Returns how many identical events the record stands for. */
static inline uint64_t record_count(const struct record *record)
{
    return record->repeats > 1 ? (uint64_t)record->repeats : 1;
}

/* Returns the file that a record is about, or else the name that was requested, or else NULL. */
static inline const char *record_subject(const struct record *record)
{
    return record->path ? record->path : record->requested;
}
