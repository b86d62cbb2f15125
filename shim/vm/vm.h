/*
 * Answers the shim's questions about the running VM, whichever kind it is. Call with no lock held.
 */
#pragma once

#include "shim/vm/common/request.h"

struct requester {
    struct request *request;      /* NULL for a dlopen by native code */
    struct judge_query query;     /* the input of the policy check, without the policy */
    struct request *boot_request; /* a request that the shim began for one of ART's own libraries */
    struct request *foreign_request; /* a request that the shim made for JNA or jffi */
};

/* Returns whether `path` has the file name of a VM's main library, such as libjvm.so. */
bool vm_is_main_library(const char *path);

/* Returns the inputs of a policy check that hold for every load. `caller` may be NULL. */
struct judge_query vm_describe_process(const void *caller);

/*
 * Works out who asks for a dlopen of `name`, and takes the matching request. `caller` is the
 * dynamic section of the calling object, and `address` is the call's return address. Call after
 * mapped_refresh, and free the result with vm_free_requester.
 */
struct requester vm_identify_requester(const char *name, const void *caller, const void *address);
void vm_free_requester(struct requester *requester);

/* Does the work of dlsym(handle, name), for a `name` that starts with "Java_". */
void *vm_lookup_method(void *handle, const char *name);

/* Records the VM's state, such as its signal handlers, before a library's code can change it. */
void vm_before_library_runs(void);

/* Returns whether a lookup of JNI_OnLoad comes from a host with no adapter. Inside HotSpot or ART,
 * such a lookup is some library's private matter, unless jniguard.h announced the load. */
bool vm_is_other_host(const struct handle_info *handle_info, const struct request *request);

/*
 * Checks a plain load against a policy with "scope": "jni", and records a denial. Returns true if
 * JNI_OnLoad must not run. With no adapter, a JNI load shows only when JNI_OnLoad is looked up, so
 * this check comes after the constructors and leaves out the dependencies.
 */
bool vm_refuses_at_onload(const struct handle_info *handle_info);

/* Returns the JNI versions that the VM accepts from JNI_OnLoad. `env` may be NULL, and must have no
 * exception pending. */
struct jni_versions vm_accepted_jni_versions(enum request_host host, JNIEnv *env);
