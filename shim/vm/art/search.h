/*
 * The search that a class loader makes in Java, before ART is asked to load anything. Call with no
 * lock held and no exception pending.
 */
#pragma once

#include "shim/vm/common/request.h"

/*
 * Bracket a JNI_OnLoad. If it is that of the class library's own natives, a search that fails is
 * recorded from then on. The first returns what the second takes.
 */
JNIEnv *art_search_watch(const struct handle_info *handle_info, JavaVM *vm);
void art_search_end_watch(JNIEnv *env);

/*
 * Says where `loader` has looked for the file `name` in vain, and what its APKs have in its place.
 * No finding for a loader that does not tell. Call inside a local frame.
 */
struct finding art_search_explain(JNIEnv *env, jobject loader, const char *name);
