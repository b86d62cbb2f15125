/*
 * Implements "other_writers": finds out from owners and modes whether another user could change or
 * replace a file. An access list that grants writing shows up as group permission. Thread-safe.
 */
#pragma once

#include "lib/resolver/closure.h"
#include "policy/policy.h"

/*
 * Examines the file, and every directory and link on the path by which the linker reaches it. If
 * `level` objects to any of them, returns true and adds to `evidence` a reason such as "anyone can
 * write to /tmp/x".
 */
bool other_writers_find(struct closure_file *file, enum policy_writers level,
                        struct text *evidence);
