/*
 * The facts of a JNI look-up or registration that has just failed. Call with no lock held. A
 * pending exception stays so.
 */
#pragma once

#include "shim/vm/common/request.h"

/* Without memory the first two are NULL. */
struct failed_look_up {
    struct jni_failure *facts;
    char *message;
    jweak type; /* the class that was asked, to read its members from */
};

/* `arguments` are those of the call, the JNIEnv first. */
struct failed_look_up look_up_read(const struct request *request, const char *function,
                                   const uintptr_t *arguments);

/* Adds to the message what the class has instead. members.h says what that costs. */
void look_up_explain(JNIEnv *env, struct failed_look_up *failed);

void look_up_free(JNIEnv *env, struct failed_look_up *failed);
