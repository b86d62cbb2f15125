/*
 * Root works as the target's user. JDK 8 accepts no other peer, the target must be able to write
 * its reply, and that user's links and files can then lead nowhere that the user could not go.
 * For a caller who is not root, none of this changes anything.
 */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* Takes these ids, and the groups of `groups`, a line of numbers. Exits if root cannot. */
void user_adopt(uid_t user, gid_t group, const char *groups);

/* Goes back to root, or to the adopted user again. As root, touch no path of the user's. */
void user_be_root(bool root);

/* The name, or else "#1234" as sudo takes it. The caller frees it. */
char *user_name(uid_t user);
