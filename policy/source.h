/* A policy's text, whatever encoding it was saved in, and the errors that point into it. */
#pragma once

#include <errno.h>

#include "policy/policy.h"

struct source {
    const char *path;
    policy_getenv *variables;
    struct text *error;
    struct text text; /* valid UTF-8 with no NUL and no byte-order mark; the caller frees it */
    int failure;      /* the errno value that goes with `error` */
};

/* Every function that returns false has added one line to `error` and set `failure`. */
bool source_read(struct source *source);

/*
 * These always return false. `at` is an offset in `text`, or SIZE_MAX. The cause is escaped here.
 */
bool source_report(struct source *source, int failure, size_t at, const char *format, ...)
    PRINTF_LIKE(4, 5);
#define source_fault(source, at, ...) source_report(source, EINVAL, at, __VA_ARGS__)
#define source_fail(source, failure, ...) source_report(source, failure, SIZE_MAX, __VA_ARGS__)
bool source_out_of_memory(struct source *source);

/* Counted from 1. A line ends in LF, CRLF or CR. */
size_t source_line(const struct source *source, size_t at);
