/*
 * The events of docs/trace.md. Each call writes at most one record, at once unless it is folded,
 * and cannot fail. The caller keeps errno and holds no lock. What is unknown or does not
 * apply is NULL.
 */
#pragma once

#include "policy/judge.h"
#include "shim/registry/registry.h"

struct trace_load {
    uint64_t id;
    bool jni;
    bool quiet;     /* text shows it only if it goes wrong, or on request */
    bool late;      /* the file was found mapped, and judged afterwards */
    bool vm_thread; /* the VM opens it on a thread of its own */
    bool by_name;   /* through System.loadLibrary, where `requested` is the file that it found */
    const char *requested;
    const char *alias; /* the path that the VM was given, before it resolved the links */
    const char *path;
    const char *class_name;
    const struct loader *loader;
    const char *result;
    const char *would;
    struct finding finding; /* trace_load_add_finding sets it, and the caller frees it */
    const char *rule;
    const char *error;
    const char *build_id;
    const struct registry_facts *conflicting;
    bool timed;
    uint64_t duration_ns;
    const struct closure *closure;
    const struct judge_case *question; /* given with `closure` */
    struct text
        *pending_text; /* if given, it takes the text of a success, to share JNI_OnLoad's line */
    enum {
        BEGINNING_NONE,
        BEGINNING_WRITTEN,
        BEGINNING_OMITTED,
    } beginning;
};

struct trace_onload {
    uint64_t id;
    const char *path;
    const char *provider;
    enum onload_result result;
    int32_t returned;
    const char *exception;
    const char *message;
    uint64_t duration_ns;
    bool quiet;
    struct text *pending_text;            /* of its load */
    const struct registry_facts *library; /* or NULL */
};

bool trace_is_on(void);
bool trace_is_json(void);
uint64_t trace_next_load_id(void);
uint64_t trace_last_load_id(void);

/* What the `start` record will say. `policy` must last. */
void trace_describe_process(const char *policy, bool audit);

/* Starts afresh with the settings that startup_override has put in place. */
void trace_restart(void);

/*
 * Takes a step's finding, if it has one. An enforced one decides the result; of the others, the
 * first says what would have happened.
 */
void trace_load_add_finding(struct trace_load *load, struct finding finding, bool enforced);

/* Sets what the record says of the file that was asked for. */
void trace_load_describe(struct trace_load *load, const struct judge_case *question,
                         struct closure *closure, bool by_rule);

/* Hashes the files that a failed or denied load may be about. Call it before trace_load. */
void trace_load_hash_suspects(const struct trace_load *load, struct closure *closure,
                              bool is_denied);

/* These two need the closure. */
void trace_load_begin(struct trace_load *load);
void trace_load_forwarded(struct trace_load *load);

void trace_load(const struct trace_load *load);
void trace_onload_begin(const struct trace_onload *onload);
void trace_onload(const struct trace_onload *onload);

/* Says what no JNI_OnLoad has said, and frees it. */
void trace_flush_pending_text(struct text *pending_text);

/* The first is for JSON and the second for text, which shows only a failure that may do harm. */
void trace_jni_failure(uint64_t load_id, const char *path, const struct jni_failure *failure,
                       const char *message);
void trace_jni_note(uint64_t load_id, const char *path, const char *message, bool may_be_probe);

void trace_ending(uint64_t load_id, const struct ending *ending);
void trace_unload(const struct registry_facts *library);

/* Takes a finding, if there is one. `load_id` is 0 for a warning that is about no load. */
void trace_warning(uint64_t load_id, struct finding warning);

/* The same as a sink, which lasts as long as `*load_id`. */
struct finding_sink trace_warnings(const uint64_t *load_id);

struct trace_method {
    const char *class_name;
    const char *name; /* NULL if the whole class is meant */
    const struct loader *loader;
};

/* `exporter` is the library that has the method all the same, or NULL. */
void trace_warning_for(const struct trace_method *method, const struct registry_facts *exporter,
                       struct finding warning);

/* A method that was called in vain now has a library. */
void trace_bound(const struct trace_method *method, const struct registry_facts *library);

#define trace_configuration(...) trace_warning(0, warning_of(NULL, "configuration", __VA_ARGS__))
