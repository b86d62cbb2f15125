/* Library number NUMBER of race.c, which decides what its JNI_OnLoad does. */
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
