/* A copy of what the process has loaded and where it looks, for a diagnosis. No lock held. */
#pragma once

#include <jni.h>

#include "lib/base/text.h"
#include "lib/diagnosis/surroundings.h"

struct process_snapshot {
    struct surroundings around;
    struct text loaded; /* an array of struct loaded_file */
    struct text blocks; /* an array of what to free */
};

#define AUTO_SNAPSHOT __attribute__((cleanup(process_snapshot_free)))

/*
 * Fills a survey that starts from {0}, and returns its `around`. It makes no JNI call and keeps
 * dlerror. Call after mapped_refresh.
 */
const struct surroundings *process_snapshot_take(struct process_snapshot *snapshot,
                                                 const char *vm_directory);
void process_snapshot_free(struct process_snapshot *snapshot);

/* Reads the system properties that later surveys will give. The rules of java.h apply. */
void process_snapshot_read_properties(JNIEnv *env);
