/*
 * The state of one load, and the steps of load_run that have a file of their own: verify.c and
 * diagnostics.c. Call with no lock held.
 */
#pragma once

#include "shim/linker/linker.h"
#include "shim/process/thread.h"
#include "shim/rules/rules.h"
#include "shim/vm/vm.h"

struct load {
    struct deferred_work deferred;
    struct open_call call;
    struct host_state host; /* the errno and cancellation state to restore for the caller */
    uint64_t started;
    const void *caller; /* the dynamic section of the calling object */
    struct requester requester;
    uint64_t before;        /* the sequence number of the last object mapped before the dlopen */
    struct closure closure; /* empty if the resolver failed */
    int resolver_errno;     /* why the resolver failed, or 0 */
    struct rules rules;
    struct judge_verdict verdict;
    struct registry_claim claim;
    struct trace_load record; /* record.result is NULL until the load is refused or finished. */
    struct text error;
    struct image opened; /* the handle's object, as far as verify_load could identify it */
};

/*
 * Checks what the linker mapped, updates the index of mapped objects, and returns any denial. If
 * the prediction was wrong, the verdict is replaced, and a closure of what was mapped is inserted
 * in front of the load's. Each file that changed, or was not predicted and is denied, gets an
 * `unchecked_file` warning; the first becomes the denial.
 */
struct finding verify_load(struct load *load, void *handle);

/* Warns of stale mappings and dangerous files before dlopen, which may crash. */
void diagnostics_before_open(struct load *load);

/* Warns of unresolved imports, interposition and replaced signal handlers. May clear dlerror. */
void diagnostics_after_open(const struct trace_load *load, int flags, void *handle);

/* Returns the cause of a failed dlopen. */
struct finding diagnostics_explain_failure(const struct load *load);
