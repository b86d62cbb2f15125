/* Entering the libraries that a live VM loaded before we came, with their owners. */
#pragma once

#include <jni.h>

/* What the VM will not tell is left out. The rules of java.h apply. */
void census_take(JavaVM *vm, JNIEnv *env);
