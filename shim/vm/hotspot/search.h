/*
 * The loads that HotSpot settles in Java, before any dlopen: a repeat, a second loader, a file that
 * is not there. They are recognised from the files that this thread has just probed. The rules of
 * java.h apply.
 */
#pragma once

#include "shim/vm/hotspot/stack.h"

/* Whether this thread's next test for a file's existence belongs to a search for a library. */
extern _Thread_local bool hotspot_search_expects_probe;

/* The JDK has asked whether the java.io.File `file` exists, meaning to load it. */
void hotspot_search_probed(JNIEnv *env, jobject file, bool exists);

/* The search has led to a real load. */
void hotspot_search_forget(void);

/* The JDK is throwing UnsatisfiedLinkError from `thrower`: records the conflict or the miss. */
void hotspot_search_refused(JNIEnv *env, const struct hotspot_frame *thrower,
                            const struct hotspot_caller *caller);

/* The same where the stack cannot be read: records the miss, if the search shows one. */
void hotspot_search_refused_unseen(JNIEnv *env);

/* The path that the search has found, for the caller to free; or NULL. */
char *hotspot_search_hit(bool *by_name);
