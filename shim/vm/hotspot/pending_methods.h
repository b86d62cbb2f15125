/*
 * The last native methods that were called in vain. Some loaders make such a call to see whether
 * they must load their library, and a `bound` record then shows that it was only a probe. Call with
 * no lock held.
 */
#pragma once

#include "shim/vm/common/request.h"

void pending_methods_add(const struct trace_method *method);

/* The request's JNI_OnLoad has registered these. */
void pending_methods_note_registered(const struct request *request, jclass type,
                                     const JNINativeMethod *methods, jint count);

/* Records those that the request's library has brought, once the VM has accepted it. */
void pending_methods_settle(const struct request *request);
