/* A small JNI library. */
#include <jni.h>
#include <stdlib.h>

JNIEXPORT jint JNI_OnLoad(JavaVM *vm, void *reserved)
{
    (void)vm;
    (void)reserved;
    return getenv("NEVER_SET") ? JNI_ERR : JNI_VERSION_1_6;
}
