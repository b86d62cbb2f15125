/*
 * Who else can decide what a path leads to: a user other than root and the process's own. It goes
 * by owners and modes; an access list that grants writing shows there as the group's. Any thread.
 */
#pragma once

#include "lib/base/text.h"
#include "lib/resolver/closure.h"

/*
 * These follow the way to the file through every directory and link. If there is such a writer,
 * they add "anyone can write to /tmp/x" or the like to `evidence`.
 */

/* Any such user, a deploy account too. What cannot be seen counts as one. */
bool writers_find_other(const struct closure_file *file, struct text *evidence);

/*
 * One who needs no privilege: it is, or was, open to anyone. `*last_safe` starts as NULL for each
 * closure. The way to a directory that was safe a moment ago, and is the same, is not followed
 * again.
 */
bool writers_find_stranger(const struct closure_file *file, const struct closure_file **last_safe,
                           struct text *evidence);
