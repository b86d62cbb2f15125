/*
 * Follows the JDK's search for a library file, to record the loads that end in Java before any
 * dlopen: a repeat, a second loader, or a missing file. The shim sees the search as a series of
 * tests of whether a candidate file exists. The state is per thread. Call with no lock held and no
 * exception pending.
 */
#pragma once

#include "shim/vm/hotspot/stack_walk.h"

/* Notes that the JDK has tested for the java.io.File `file`, and records a repeated load. */
void library_search_add_candidate(JNIEnv *env, jobject file, bool exists);

/* Ends a search that has led to a real load. Returns the path found, for the caller to free, or
 * NULL. Sets `*by_name` if the search came from System.loadLibrary. */
char *library_search_finish(bool *by_name);

/* Ends a search in which `thrower` throws UnsatisfiedLinkError, and records the conflict or the
 * missing file. */
void library_search_fail(JNIEnv *env, const struct java_stack_frame *thrower,
                         const struct hotspot_caller *caller);

/* Ends a search when the stack of an error cannot be read, and records a missing file if any. */
void library_search_fail_without_stack(JNIEnv *env);
