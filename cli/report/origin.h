/* The process that wrote a record. */
#pragma once

#include <stdint.h>

struct origin {
    uint64_t identity; /* differs between processes that share a pid */
    int64_t pid;
    char host[65]; /* empty if unknown */
};
