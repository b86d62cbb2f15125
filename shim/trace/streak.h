/*
 * Which records of a JNI load may be folded. A load's key stands for who asks for which files. Once
 * a hundred with one key have come to nothing in a row, the next gets no record before its steps,
 * and the records of its outcome may then be folded. Call with no lock held.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* This thread has opened a JNI library. `folded`: no record has announced that. */
void streak_opened(uint64_t load_id, uint64_t request, bool folded);

/* For a record about that load: its key to fold by, or 0. `step` tells its records apart. */
uint64_t streak_fold(uint64_t load_id, const char *step);

/* A failure of its JNI_OnLoad lengthens the streak, and anything else ends it. */
void streak_note_onload(uint64_t load_id, bool failed);
