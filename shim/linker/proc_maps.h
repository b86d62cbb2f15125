/* What the kernel says is mapped at an address. Both fail where /proc is not mounted. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Whether exactly [start, end) is one mapping, of the file that is now at `path`. One call. */
bool proc_maps_range_is(uintptr_t start, uintptr_t end, const char *path);

struct proc_mapping {
    uint64_t device; /* to compare with another mapping's; an overlay's may differ from stat's */
    uint64_t inode;
    char *path; /* the caller frees it */
    bool deleted;
};

/* Reads the whole map up to `address`, which is slow in a large process. */
bool proc_maps_find(const void *address, struct proc_mapping *found);
