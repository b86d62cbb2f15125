/* Copies the list of loaded libraries and the search paths, for a diagnosis to read. Call with no
 * lock held. */
#pragma once

#include <jni.h>

#include "lib/base/arena.h"
#include "lib/base/text_buffer.h"
#include "lib/evidence/process_info.h"

struct process_snapshot {
    struct process_info process_info;
    struct text loaded; /* an array of struct loaded_file */
    struct arena strings;
};

#define AUTO_SNAPSHOT __attribute__((cleanup(process_snapshot_free)))

/*
 * Fills a snapshot that starts as {0}, and returns its `process_info`. Makes no JNI call and
 * preserves dlerror. Call after mapped_refresh.
 */
const struct process_info *process_snapshot_take(struct process_snapshot *snapshot,
                                                 const char *vm_directory);
void process_snapshot_free(struct process_snapshot *snapshot);

/* Saves the Java system properties for later snapshots. Call with no lock held and no exception
 * pending. */
void process_snapshot_read_properties(JNIEnv *env);
