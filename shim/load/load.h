/* One load, from the hook to its record. Call with no lock held. */
#pragma once

#include "policy/judge.h"
#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/process/thread.h"
#include "shim/rules/rules.h"
#include "shim/trace/trace.h"
#include "shim/vm/common/request.h"

struct load {
    struct open_call call;
    struct host_state host; /* what the caller is to get back */
    uint64_t started;

    /* Who asks. */
    struct request *request;    /* NULL for a plain dlopen */
    struct request own_request; /* for a load that the VM makes past its adapter */
    const void *caller;         /* its dynamic section */
    struct judge_case question;
    struct text requester;

    /* Which files. */
    uint64_t before;        /* the newest mapped object's sequence */
    struct closure closure; /* empty if it could not be worked out */
    int unknown_because;    /* then an errno */

    /* What the policy and the registry say. */
    struct rules rules;
    struct text policy_error;
    struct judge_verdict verdict;
    struct registry_claim claim;

    struct trace_load record; /* `result` is set once the load is decided */
    struct text message;
    struct text error;
};

/*
 * Handles one call. Returns the function for the stub to jump to, or NULL with the handle, or
 * NULL again, in `*result`.
 */
void *load_run(const struct open_call *call, void **result);

/*
 * The steps after the real call. `handle` is its result; what comes back is the caller's. With
 * `can_fail` false the caller has the handle already, and dlerror is left alone.
 */
void *load_finish(struct load *load, void *handle, bool can_fail);

void load_free(struct load *load);

static inline void load_refuse(struct load *load, const char *result, const char *cause)
{
    load->record.result = result;
    load->record.cause = cause;
}

/* Refuses the load or, in audit mode, notes that it would have been. */
static inline void load_object_to(struct load *load, const char *result, bool enforcing)
{
    if (enforcing)
        load_refuse(load, result, NULL);
    else if (!load->record.would)
        load->record.would = result;
}

/* The file that was asked for, or NULL if there is none. */
static inline struct closure_file *load_file(const struct load *load)
{
    return closure_first_file(&load->closure);
}

/* Whether a policy could deny this load. */
static inline bool load_is_policed(const struct load *load)
{
    const struct policy_settings *settings =
        load->rules.policy ? policy_settings(load->rules.policy) : NULL;
    return load->rules.broken ||
           (settings && !settings->allows_all && (load->question.jni || !settings->jni_only));
}
