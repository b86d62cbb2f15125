/* The JNI library that scripts/demo loads. It implements Plugin.greeting. */
#include <jni.h>

JNIEXPORT jint JNICALL JNI_OnLoad(JavaVM *vm, void *reserved)
{
    (void)vm;
    (void)reserved;
    return JNI_VERSION_1_6;
}

JNIEXPORT jstring JNICALL Java_Plugin_greeting(JNIEnv *env, jclass plugin)
{
    (void)plugin;
    return (*env)->NewStringUTF(env, "hello from native code");
}
