/* The process that wrote a record. */
#ifndef CLI_REPORT_ORIGIN_H
#define CLI_REPORT_ORIGIN_H

#include <stdint.h>

struct origin {
    uint64_t identity; /* differs between processes that share a pid */
    int64_t pid;
    char host[65]; /* empty if unknown */
};

#endif
