/* The JNI versions that a VM accepts from JNI_OnLoad. `env` may be NULL. */
#pragma once

#include "shim/vm/common/request.h"

bool versions_accepts(enum request_host host, JNIEnv *env, jint version);

/* Adds "JNI_VERSION_1_2, 1_4 or 1_6". */
void versions_add_accepted(struct text *out, enum request_host host, JNIEnv *env);

/* Adds "JNI_VERSION_1_6", or the number if it is no version. */
void versions_add_value(struct text *out, jint value);
