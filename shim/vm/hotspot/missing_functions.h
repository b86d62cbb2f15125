/*
 * Records the functions that the foreign function API, JNA and jffi look up and do not find. A miss
 * is only evidence, until it leads to an exception. Call with no lock held.
 */
#pragma once

#include "shim/vm/common/java.h"

/* Notes a result of dlerror, which JNA and jffi call just before they throw. Preserves errno. The
 * dlsym hook is not involved, so that it stays fast. */
void missing_functions_note_error(const char *error);

/* Notes one of the JDK's lookups, which include those of the foreign function API. */
void missing_functions_note_lookup(JNIEnv *env, void *handle, jstring name, bool found);

/* Returns whether this thread has just missed a function, so that an exception may follow. */
bool missing_functions_is_waiting(void);

/* Handles an UnsatisfiedLinkError, or else a NoSuchElementException, from the frame `at`. */
void missing_functions_explain(JNIEnv *env, const struct java_stack *stack, size_t at,
                               bool is_link_error);
