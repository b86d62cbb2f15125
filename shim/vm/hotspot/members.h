/* What HotSpot knows of a class, read without loading another. The rules of java.h apply. */
#pragma once

#include <jni.h>

#include "lib/base/text.h"

/*
 * Adds the methods, or the fields, of the class and its superclasses. Each is its name and then its
 * description as in struct jni_failure, both with their NUL. False if they cannot be had.
 *
 * It takes JVMTI, which from JDK 21 slows virtual threads for good. So it is not for mere probes.
 */
bool members_list(JNIEnv *env, jclass type, bool fields, struct text *list);

/* The JAR or directory that the class came from, or NULL. */
char *members_source(JNIEnv *env, jclass type);
