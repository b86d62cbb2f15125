/*
 * Reads a policy file as UTF-8, whichever Unicode encoding it was saved in, and reports errors in
 * it. Each function that reads a part of a policy returns false or NULL after reporting one error.
 */
#pragma once

#include <errno.h>

#include "policy/policy.h"

struct policy_source {
    const char *path;
    policy_getenv *variables;
    struct text text; /* valid UTF-8 with no NUL and no byte-order mark; the caller frees it */
    struct text *error;
    int error_number; /* the errno value that goes with `error` */
};

bool source_read(struct policy_source *source);

/*
 * Adds "PATH:LINE:COLUMN: cause" to `source->error` and returns false. `offset` is a position in
 * `source->text`, or SIZE_MAX for an error about the whole file.
 */
bool source_report(struct policy_source *source, int error_number, size_t offset,
                   const char *format, ...) PRINTF_LIKE(4, 5);
#define source_fail_at(source, offset, ...) source_report(source, EINVAL, offset, __VA_ARGS__)
#define source_fail(source, number, ...) source_report(source, number, SIZE_MAX, __VA_ARGS__)
#define source_out_of_memory(source) source_fail(source, ENOMEM, "out of memory")
