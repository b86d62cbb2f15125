/* Asks /proc which file is mapped at an address. That fails if /proc is not mounted. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct proc_mapping {
    uint64_t device; /* comparable only with another mapping's: on overlayfs, stat's may differ */
    uint64_t inode;
    char *path; /* the caller frees it */
    bool deleted;
};

/* Finds the mapping that contains `address`. Reads /proc/self/maps, which can be slow. */
bool proc_maps_find(const void *address, struct proc_mapping *found);
