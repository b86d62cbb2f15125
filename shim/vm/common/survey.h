/* A copy of what the process has loaded and where it looks, for a diagnosis. No lock held. */
#pragma once

#include <jni.h>

#include "lib/base/text.h"
#include "lib/diagnosis/surroundings.h"

struct survey {
    struct surroundings around;
    struct text loaded; /* an array of struct loaded_file */
    struct text blocks; /* an array of what to free */
};

#define AUTO_SURVEY __attribute__((cleanup(survey_free)))

/*
 * Fills a survey that starts from {0}, and returns its `around`. It makes no JNI call and keeps
 * dlerror. Call after mapped_refresh.
 */
const struct surroundings *survey_take(struct survey *survey, const char *vm_directory);
void survey_free(struct survey *survey);

/* Reads the system properties that later surveys will give. The rules of java.h apply. */
void survey_read_properties(JNIEnv *env);
