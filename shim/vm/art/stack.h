/*
 * Who asks, as ART's stack shows it. Call from a native method, inside a local frame, with no lock
 * held and no exception pending. The first two set the request's `class_name` and
 * `class_unreadable`.
 */
#pragma once

#include "shim/vm/common/request.h"

void art_stack_name_requester(struct request *request);

/* If Runtime.loadLibrary0 is the caller, the loader that it works for; NULL for the boot loader. */
jobject art_stack_searching_loader(struct request *request);

/* java_loader_of, for ART. */
struct loader *art_loader_of(JNIEnv *env, jobject object);
