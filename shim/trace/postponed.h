/*
 * A line that waits to share a write with its thread's next. The process has room for one, so that
 * it can be found at exit. These take the lock.
 */
#pragma once

#include "lib/base/text.h"

/* Takes the line, unless another is waiting. */
bool postponed_put(struct text *line);

/* The line if it is this thread's, or `anyones`; else an empty text. For the caller to free. */
struct text postponed_take(bool anyones);
