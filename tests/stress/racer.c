/* A JNI library for race.c, built once for each NUMBER. Its JNI_OnLoad calls back into race.c. */
#include <jni.h>

#ifndef NUMBER
#define NUMBER 0
#endif

int race_onload(int library);
void race_onunload(int library);

JNIEXPORT jint JNI_OnLoad(JavaVM *vm, void *reserved)
{
    (void)vm;
    (void)reserved;
    return race_onload(NUMBER);
}

JNIEXPORT void JNI_OnUnload(JavaVM *vm, void *reserved)
{
    (void)vm;
    (void)reserved;
    race_onunload(NUMBER);
}
