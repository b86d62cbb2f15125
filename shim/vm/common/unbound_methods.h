/*
 * Explains native methods that the VM could not bind, and records when a later library binds them.
 * Some applications call a native method just to learn whether they must load its library; the
 * `bound` record shows that the failure was such a probe. Call with no lock held and no exception
 * pending.
 */
#pragma once

#include "shim/vm/common/java.h"
#include "shim/vm/common/request.h"

/* Notes the VM's lookup of a "Java_" symbol. Makes no JNI call, and preserves errno and dlerror. */
void unbound_methods_note_lookup(const char *symbol, bool found);

/* The frame that throws an UnsatisfiedLinkError. */
struct failed_call {
    const struct java_stack_frame *frame;
    struct loader *loader;    /* of the frame's class if its method is native, or else NULL */
    jclass type;              /* HotSpot: the frame's class */
    const char *vm_directory; /* HotSpot */
    bool on_android;
    bool is_minified;            /* ART: R8 has processed the frame's class */
    const char *app_directories; /* ART: where the loader looks for libraries, or NULL */
};

/* Warns if the frame is a native method that the VM could not bind. Releases the loader. */
void unbound_methods_explain(JNIEnv *env, const struct failed_call *call);

/* Notes that the request's JNI_OnLoad has registered `methods`. An exception may be pending. */
void unbound_methods_note_registered(const struct request *request, jclass type,
                                     const JNINativeMethod *methods, jint count);

/* Writes a `bound` record for each unbound method that the request's finished load supplies. */
void unbound_methods_record_bound(const struct request *request);
