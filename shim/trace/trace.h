/*
 * The events of docs/trace.md. Each call writes at most one record, at once, and cannot fail. The
 * caller keeps errno and holds no lock. What is unknown or does not apply is NULL.
 */
#pragma once

#include "lib/resolver/resolver.h"
#include "shim/registry/registry.h"

struct trace_load {
    uint64_t id;
    bool jni;
    bool quiet; /* text shows it only if it goes wrong, or on request */
    const char *requested;
    const char *alias; /* the path that the VM was given, before it resolved the links */
    const char *path;
    const char *class_name;
    const struct loader *loader;
    const char *result;
    const char *would;
    const char *cause;
    const char *rule;
    const char *message;
    const char *error;
    const char *build_id;
    const struct registry_facts *rival;
    bool timed;
    uint64_t duration_ns;
    const struct closure *closure;
    /* Given with `closure`, and asked of each in its chain. */
    bool (*needs_rule)(const void *context, const struct closure *closure, size_t index);
    const void *context;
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
};

bool trace_is_on(void);
bool trace_is_json(void);
uint64_t trace_next_load_id(void);

/* What the `start` record will say. `policy` must last. */
void trace_describe_process(const char *policy, bool audit);

/* Starts afresh with the settings that startup_override has put in place. */
void trace_restart(void);

void trace_load_begin(const struct trace_load *load);
void trace_load_forwarded(const struct trace_load *load);
void trace_load(const struct trace_load *load);
void trace_onload_begin(const struct trace_onload *onload);
void trace_onload(const struct trace_onload *onload);
void trace_unload(const struct registry_facts *library);

/* `load_id` is 0 and `path` NULL for a warning that is about no load or no file. */
void trace_warning(uint64_t load_id, const char *path, const char *cause, const char *format, ...)
    PRINTF_LIKE(4, 5);

/* `exporter` is the library that has the method, if a loader owns one. */
void trace_unbound_method(const char *class_name, const struct loader *loader,
                          const struct registry_facts *exporter, const char *message);

#define trace_configuration(...) trace_warning(0, NULL, "configuration", __VA_ARGS__)
