/* Watching HotSpot make an UnsatisfiedLinkError, or refuse native access. The rules of java.h
 * apply. */
#pragma once

#include <jni.h>
#include <stdbool.h>

/* Called from every exception's constructor, before it has a message. Others cost a type check or
 * two. */
void hotspot_error_observe(JNIEnv *env, jthrowable throwable);

/* A library was searched for a symbol that starts with "Java_". Keeps errno and dlerror. */
void hotspot_error_note_look_up(const char *symbol, bool found);
