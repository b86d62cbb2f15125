/*
 * The events of docs/trace.md, in JSON or text. Each call writes its record at once, unless the
 * record is a repeat, and cannot fail. Unknown values are NULL. Call with no lock held, and save
 * errno.
 */
#pragma once

#include "policy/judge.h"
#include "shim/registry/registry.h"

/* The contents of a load's `load_begin` and `load` records. */
struct trace_load {
    uint64_t id;
    bool jni;
    const char *api;      /* for a foreign load: "ffm", "jna" or "jffi" */
    struct tries *tries;  /* the request of JNA or jffi that this load is one try of, or NULL */
    bool is_vm_or_system; /* Text omits the success of such a library. */
    bool late;            /* The file was found already mapped, and checked afterwards. */
    bool vm_thread;       /* HotSpot opens the file on its VM thread. */
    bool by_name; /* The caller used System.loadLibrary, and `requested` is the file found. */
    bool denied;  /* The policy's verdict was a denial, enforced or not. */
    const char *requested;
    const char *alias; /* the path that the VM was given, before it resolved symbolic links */
    const char *path;
    const char *class_name;
    const char *source; /* the JAR or directory that the class came from, or NULL */
    const struct loader *loader;
    const char *result;
    const char *would;      /* in audit mode, the result that enforcing would have given */
    struct finding finding; /* set by trace_load_add_finding, and freed by the caller */
    const char *rule;
    const char *error;
    const char *build_id;
    const struct registry_facts *conflicting;
    bool timed;
    uint64_t duration_ns;
    struct closure *closure;
    const struct judge_query *query; /* required if `closure` is set */
    struct text *pending_text; /* if set, keeps the success line for trace_onload to complete */
    enum {
        BEGIN_RECORD_NONE,
        BEGIN_RECORD_WRITTEN,
        BEGIN_RECORD_OMITTED, /* The same request has been repeated too often. */
    } begin_record;
};

/* The contents of the `onload_begin` and `onload` records. */
struct trace_onload {
    uint64_t id;
    const char *path;
    const char *provider; /* the file that defines JNI_OnLoad, which may be a dependency */
    enum onload_result result;
    int32_t returned;
    const char *exception;
    const char *message;
    uint64_t duration_ns;
    bool is_vm_or_system;
    struct text *pending_text;            /* the load's unprinted success line, or NULL */
    const struct registry_facts *library; /* NULL if no class loader owns the library */
};

/* What came of a lookup of a function that is missing. */
enum lookup_outcome {
    LOOKUP_CALLED, /* The application needed the function, and got an UnsatisfiedLinkError. */
    LOOKUP_THROWN, /* It only asked for the function, and got an exception that it may expect. */
    LOOKUP_EMPTY,  /* It got no exception. */
};

/* A native method and its class, or a foreign function and the class that looks it up. */
struct trace_method {
    const char *class_name;
    const char *name; /* NULL if the whole class is meant */
    const struct loader *loader;
    const char *api; /* NULL for a native method */
    enum lookup_outcome outcome;
    const char *source; /* as in struct trace_load */
};

bool trace_is_on(void);
bool trace_is_json(void);
uint64_t trace_next_load_id(void);
uint64_t trace_last_load_id(void);

/* Sets the policy and mode for the `start` record, and warns of bad trace settings once. */
void trace_describe_process(const char *policy, bool audit);

/* Returns whether the `jvm` record is still due. With `take`, only one caller gets true. */
bool trace_needs_jvm(bool take);

/* Ends the current trace, and starts another with the settings from startup_override. */
void trace_restart(void);

/*
 * Takes ownership of the finding from one step of a load, which may be empty. An enforced finding
 * sets the load's `result`. The first finding that is not enforced sets `would`.
 */
void trace_load_add_finding(struct trace_load *load, struct finding finding, bool enforced);

/*
 * Sets `path`, `is_vm_or_system` and `build_id` from the requested file. `by_rule` means that a
 * rule of the policy allows that file.
 */
void trace_load_describe(struct trace_load *load, bool by_rule);

/* Write the records that precede the real dlopen. Both need the load's closure. */
void trace_load_begin(struct trace_load *load);
void trace_load_forwarded(struct trace_load *load);

void trace_load(const struct trace_load *load);

/* Records files that were mapped without the hooks and need no `load` record, in JSON only. */
void trace_mapped(const struct closure *closure);

void trace_onload_begin(const struct trace_onload *onload);
void trace_onload(const struct trace_onload *onload);

/* Prints and frees a load's success line if trace_onload has not done so. */
void trace_flush_pending_text(struct text *pending_text);

/* Records a JNI call that failed inside JNI_OnLoad, in the JSON format only. */
void trace_jni_failure(uint64_t load_id, const char *path, const struct jni_failure *failure,
                       const char *message);

/* Prints a failed JNI call that may do harm, in the text format only. */
void trace_print_jni_failure(uint64_t load_id, const char *path, const char *message,
                             bool may_be_probe);

/* Records that the process is exiting while a load is still running. */
void trace_unfinished_load(uint64_t load_id, const struct ending *ending);

void trace_unload(const struct registry_facts *library);

/* Records and frees a warning, which may be empty. `load_id` is 0 if it concerns no load. */
void trace_warning(uint64_t load_id, struct finding warning);

/* Returns a sink that records warnings about a load. `*load_id` must outlive the sink. */
struct finding_sink trace_warnings(const uint64_t *load_id);

/* Records and frees a warning about a method. `exporter` is a library that defines it, or NULL. */
void trace_method_warning(const struct trace_method *method, const struct registry_facts *exporter,
                          struct finding warning);

/* Records an UnsatisfiedLinkError that the application has made itself, in JSON only. */
void trace_link_error(const struct trace_method *thrower);

/* Records a foreign function that is missing. The caller frees the finding. */
void trace_missing_function(const struct trace_method *function, const struct finding *finding);

/* Prints what the text format has held back, and then calls record_exit. */
void trace_exit(int status);

/* Records that `library` provides a native method that the VM failed to bind earlier. */
void trace_bound(const struct trace_method *method, const struct registry_facts *library);

/* Records a warning about a bad setting. The arguments are those of printf. */
#define trace_configuration(...) trace_warning(0, warning_of(NULL, "configuration", __VA_ARGS__))
