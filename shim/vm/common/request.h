/*
 * Who asks. An adapter brackets each of its VM's loads with request_begin and request_end, on the
 * thread that loads, and the dlopen hook takes the request from there. Call with no lock held.
 */
#pragma once

#include <jni.h>

#include "shim/registry/handle_info.h"
#include "shim/trace/trace.h"

enum request_host {
    REQUEST_OTHER_HOST, /* through jniguard.h */
    REQUEST_HOTSPOT,
    REQUEST_ART,
};

struct request {
    /* The adapter fills these in. request_end frees the strings and drops the loader. */
    enum request_host host;
    bool jni; /* false for a load on the application's behalf that no loader will own */
    bool class_unreadable; /* for want of memory or stack, as may also leave `loader` NULL */
    char *class_name;
    struct loader *loader;
    JNIEnv *env;       /* NULL if the host gave none */
    char *shared_path; /* if set, the VM may open this file from a thread of its own */
    char *alias;       /* the path before the VM resolved its links, or NULL */
    bool by_name;      /* the VM searched for the file */
    char *name; /* if set, only a dlopen of this is the VM's, which may try several directories */
    struct finding if_not_found; /* what to say if the linker finds no such file */
    bool ends_with_open;         /* it cannot wait for the outcome of a forwarded call */

    /* The load fills these in. */
    bool taken;
    bool attempted; /* it has been taken, at least once */
    char *retry;    /* the file name of a failed dlopen, if it has no `name` */
    char *refusal;  /* the whole text of the shim's first refusal, if it has a `name` */
    struct registry_entry *entry;
    struct handle_info *handle_info;
    struct text pending_text; /* as in struct trace_load */
    void *onload;             /* the real JNI_OnLoad, once the VM has looked it up */

    struct thread *thread;
    struct request *outer;
    struct request *next_shared;
};

void request_begin(struct request *request);
void request_end(struct request *request);

/* Whether there has been one. */
bool request_has_begun(void);

/* The request that a dlopen of `name` on this thread fulfils, or NULL. `by_vm`: the VM calls. */
struct request *request_take(const char *name, bool by_vm);

/*
 * Says that the dlopen of `name` which took the request has failed, so that the VM's next try takes
 * it again. `refusal` is NULL if the linker did it.
 */
void request_failed(struct request *request, const char *name, const char *refusal);

/* Whether the load may wait for another thread's JNI_OnLoad. */
bool request_may_wait(const struct request *request);

/* This thread's innermost request, if it opened `handle`. */
struct request *request_for_handle(const void *handle);

/*
 * Numbers and records a JNI load that was settled without the dlopen hook. It takes the finding,
 * which if there is one refuses the load. `started` is 0 if that is unknown.
 */
void request_record(struct trace_load *load, struct finding finding, uint64_t started);

/* Keeps a load's failure as evidence, should the load around it fail or a method stay unbound. */
void request_note_outcome(const struct trace_load *load);
