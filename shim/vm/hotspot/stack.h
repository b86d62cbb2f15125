/* The top of this thread's stack on HotSpot. The rules of java.h apply; call inside a frame. */
#pragma once

#include <jni.h>

#include "shim/registry/loader.h"

enum {
    HOTSPOT_STACK_DEPTH = 32
};

struct hotspot_frame {
    char *class_name;
    char *method;
    bool is_native;
};

struct hotspot_stack {
    struct hotspot_frame frames[HOTSPOT_STACK_DEPTH];
    size_t count; /* 0 if the stack cannot be read */
    jobjectArray classes;
};

void hotspot_stack_read(JNIEnv *env, struct hotspot_stack *stack);
void hotspot_stack_free(struct hotspot_stack *stack);

/* A frame's class, or NULL. */
jclass hotspot_stack_class(JNIEnv *env, const struct hotspot_stack *stack, size_t index);

/*
 * The message of the exception that is being made, for the caller to free. NULL on JDK 8, under
 * a security manager, or with little stack left. It makes the JDK load some dozens of its classes.
 */
char *hotspot_stack_message(JNIEnv *env);

/* Whether the frame belongs to the JDK's machinery for finding and loading a library. */
bool hotspot_stack_is_loading(const struct hotspot_frame *frame);

/* Who called System.load or System.loadLibrary. */
struct hotspot_caller {
    const char *class_name; /* the stack's own; NULL if unknown */
    struct loader *loader;  /* for the caller to drop; NULL if unknown */
    bool by_name;           /* loadLibrary */
};

/* False if the frames from `start` on are not inside one of those calls. */
bool hotspot_stack_caller(JNIEnv *env, const struct hotspot_stack *stack, size_t start,
                          struct hotspot_caller *caller);
