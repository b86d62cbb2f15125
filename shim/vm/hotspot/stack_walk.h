/* Interprets a Java stack on HotSpot. Call inside a local frame, with no lock held and no exception
 * pending. */
#pragma once

#include "shim/registry/loader.h"
#include "shim/vm/common/java.h"

/* Returns the class of a frame, or NULL. */
jclass hotspot_stack_class(JNIEnv *env, const struct java_stack *stack, size_t index);

/* Returns whether an exception with a stack trace was thrown by a method of `type`. Is fast. */
bool hotspot_stack_starts_in(JNIEnv *env, jthrowable throwable, jclass type);

/* Returns the index of the first frame outside the JDK, JNA, jffi and JNR, or else the count. */
size_t hotspot_stack_application(const struct java_stack *stack);

/*
 * Returns the message of the exception under construction, for the caller to free. Returns NULL on
 * JDK 8, under a security manager, or with little stack left. Makes the JDK load dozens of classes.
 */
char *hotspot_stack_message(JNIEnv *env);

/* Returns whether a frame belongs to the JDK's code for finding and loading a library. */
bool hotspot_stack_is_loading(const struct java_stack_frame *frame);

/* A hotspot_caller describes the caller of System.load or System.loadLibrary. */
struct hotspot_caller {
    const char *class_name; /* points into the stack; NULL if unknown */
    struct loader *loader;  /* must be released; NULL if unknown */
    bool by_name;           /* the method was loadLibrary */
    jclass type;            /* NULL if unknown */
};

/* Finds the caller, from the frame `start` outwards. Returns false if the thread is not inside
 * System.load or System.loadLibrary. */
bool hotspot_stack_caller(JNIEnv *env, const struct java_stack *stack, size_t start,
                          struct hotspot_caller *caller);
