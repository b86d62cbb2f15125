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

/* Handles an UnsatisfiedLinkError from `frame`, whose class is `type`. Warns if the frame is a
 * native method that the VM could not bind. `type` is NULL for any other kind of frame. */
void unbound_methods_explain(JNIEnv *env, jclass type, const struct java_stack_frame *frame);

/* Notes that the request's JNI_OnLoad has registered `methods`. An exception may be pending. */
void unbound_methods_note_registered(const struct request *request, jclass type,
                                     const JNINativeMethod *methods, jint count);

/* Writes a `bound` record for each unbound method that the request's finished load supplies. */
void unbound_methods_record_bound(const struct request *request);
