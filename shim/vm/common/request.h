/* A request tells the dlopen hook which class and loader want a library. A VM's adapter calls
 * request_begin and request_end around each load, on the loading thread. Call with no lock held. */
#pragma once

#include <jni.h>

#include "shim/registry/handle_info.h"
#include "shim/trace/trace.h"

enum request_host {
    REQUEST_OTHER_HOST, /* a host that uses jniguard.h */
    REQUEST_HOTSPOT,
    REQUEST_ART,
};

struct member_search;

struct request {
    /* The adapter sets these fields. request_end frees the strings and releases the loader. */
    enum request_host host;
    bool jni;              /* false if no loader will own the library, as in a foreign load */
    const char *api;       /* for a foreign load: "ffm", "jna" or "jffi" */
    bool class_unreadable; /* reading the class failed, for lack of memory or stack */
    char *class_name;
    char *source;                /* the JAR or directory of the class, if the trace needs it */
    struct loader *loader;       /* NULL if it could not be read */
    JNIEnv *env;                 /* NULL if the host gave none */
    char *shared_path;           /* HotSpot: the path, by which the VM thread finds this request */
    char *alias;                 /* the path before the VM resolved its links, or NULL */
    bool by_name;                /* the VM searched for the file, as System.loadLibrary does */
    char *name;                  /* ART: the name that the VM opens, maybe in several directories */
    struct finding if_not_found; /* the message to use if the linker finds no such file */
    bool is_reflective; /* ART: the app used reflection, so the boot loader gets the library */
    bool is_minified;   /* ART: R8 has processed the requesting class */
    /* Offers a search the members that one class declares. Returns false if they are unknown. */
    bool (*list_members)(JNIEnv *env, jclass type, struct member_search *search);
    bool ends_with_open; /* the request ends in the hook, so its dlopen must not be forwarded */

    /* The load sets these fields. */
    bool taken;     /* a dlopen for this request is running or has succeeded */
    bool attempted; /* the requesting thread has called dlopen for this request */
    char *retry;    /* HotSpot: the file name of the first dlopen that failed */
    char *refusal;  /* ART: the full text of the shim's first refusal */
    struct registry_entry *entry;
    struct handle_info *handle_info;
    struct text pending_text; /* the load's line of text, held back for JNI_OnLoad's result */
    void *onload;             /* the real JNI_OnLoad, once the VM has looked it up */

    struct thread *thread;
    struct request *outer;
    struct request *next_shared;
};

void request_begin(struct request *request);
void request_end(struct request *request);

/* Frees what a request holds, if it never began. */
void request_free(struct request *request);

/* Returns whether any request has ever begun in this process. */
bool request_has_begun(void);

/* Returns the request that a dlopen of `name` serves, or NULL. `by_vm` says that the caller of
 * dlopen is one of the VM's libraries. */
struct request *request_take(const char *name, bool by_vm);

/* Releases a request after its dlopen of `name` failed, so that the VM's next attempt can take it.
 * `refusal` is the shim's message, or NULL if the linker failed. */
void request_failed(struct request *request, const char *name, const char *refusal);

/* Returns whether the load may wait for another thread's JNI_OnLoad. */
bool request_may_wait(const struct request *request);

/* Returns this thread's innermost request if that request opened `handle`, or else NULL. */
struct request *request_for_handle(const void *handle);

/*
 * Records a JNI or foreign load that was decided without a call of dlopen, and gives it an id.
 * Takes `finding`, which if not empty marks the load as refused. `started` is 0 if the time is
 * unknown.
 */
void request_record(struct trace_load *load, struct finding finding, uint64_t started);

/* Remembers a failed load, to explain a failure of the enclosing load or an unbound method. */
void request_note_outcome(const struct trace_load *load);
