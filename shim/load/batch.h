/* The objects that one call of the linker mapped. Its handle keeps them in the index. */
#pragma once

#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"

struct batch_member {
    struct mapped_object *object;
    int parent; /* the index of the first that needs it, or -1 */
    bool refused;
};

/* The object behind the handle comes first, even if it was there already. Free `members`. */
struct batch {
    struct batch_member *members;
    size_t count;
    bool is_new;
};

/* Follows the needs of `root` to the objects that are newer than `before`. Needs the lock. */
bool batch_gather(struct batch *batch, const struct open_call *call, struct mapped_object *root,
                  uint64_t before);

/*
 * Tells the index that the members are verified and, if asked, which are refused or need one that
 * is. Closing the handle may not unmap those: musl never does, nor glibc with -z nodelete. Needs
 * the lock.
 */
void batch_conclude(const struct batch *batch, const struct open_call *call, bool mark_refused);
