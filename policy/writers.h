/*
 * Who else can decide what a path leads to: a user other than root and the process's own. It goes
 * by owners and modes; an access list that grants writing shows there as the group's. Any thread.
 */
#pragma once

#include "lib/base/text.h"

enum writers_kind {
    WRITERS_OTHER,    /* any such user, a deploy account too */
    WRITERS_STRANGER, /* one who needs no privilege: it is, or was, open to anyone */
};

/*
 * Follows the absolute `path` through every directory and link. If there is such a writer, adds
 * "anyone can write to /tmp/x" or the like to `evidence`. What cannot be seen counts as
 * WRITERS_OTHER.
 */
bool writers_find(const char *path, enum writers_kind kind, struct text *evidence);
