/*
 * Who else can decide what a path leads to: a user other than root and the process's own. It goes
 * by owners and modes; an access list that grants writing shows there as the group's. Any thread.
 */
#pragma once

#include "lib/resolver/closure.h"
#include "policy/policy.h"

/*
 * Follows the way to the file through every directory and link. If there is a writer of this kind,
 * it adds "anyone can write to /tmp/x" or the like to `evidence`, which means nothing otherwise.
 */
bool writers_find(struct closure_file *file, enum policy_writers kind, struct text *evidence);
