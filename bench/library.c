/* A small JNI library, which scripts/bench copies 2,000 times to have distinct files to load. */
#include <jni.h>
#include <stdlib.h>

JNIEXPORT jint JNI_OnLoad(JavaVM *vm, void *reserved)
{
    (void)vm;
    (void)reserved;
    return getenv("NEVER_SET") ? JNI_ERR : JNI_VERSION_1_6;
}
