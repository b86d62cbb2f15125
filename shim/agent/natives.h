/* Putting the HotSpot adapter's wrappers on native methods that a live VM has bound already. */
#pragma once

#include <jni.h>
#include <stdbool.h>

/* False if the method that loads JNI libraries was not among them. The rules of java.h apply. */
bool natives_rebind(JNIEnv *env);
