/* What the shim asks of the VM, whichever it is. Call with no lock held. */
#pragma once

#include "shim/vm/common/request.h"

struct requester {
    struct request *request;    /* NULL for a plain dlopen */
    struct judge_case question; /* all but the policy */
    struct request *own;        /* for a load that the VM makes past its adapter */
};

/* Whether this is the file name of a VM's main library. */
bool vm_is_named(const char *path);

/* What holds for any load in the process. `caller` is as below, or NULL. */
struct judge_case vm_describe_process(const void *caller);

/*
 * Takes the request that this dlopen fulfils. `caller` is a dynamic section; refresh the index
 * first.
 */
struct requester vm_identify_requester(const char *name, const void *caller);
void vm_forget(struct requester *requester);

/* Records the VM's state, such as its signal handlers, before a library's code can change it. */
void vm_before_library_runs(void);

/* Beside a VM that we know, a look-up is a library's own business, unless jniguard.h was used. */
bool vm_is_other_host(const struct handle_info *handle_info, const struct request *request);

/* What the VM takes from JNI_OnLoad. `env` may be NULL, and has no exception pending. */
struct jni_versions vm_versions(enum request_host host, JNIEnv *env);
