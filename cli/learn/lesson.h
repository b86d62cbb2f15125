/* The rules that a stream of records calls for. Set `warn`, and zero the rest. */
#pragma once

#include "cli/trace/record.h"
#include "lib/base/table.h"

struct lesson {
    void (*warn)(const char *format, ...) PRINTF_LIKE(1, 2);
    struct table table;
    struct lesson_rule *rules;
    uint64_t conflicts;
};

/* An input's `receive`; `context` is the lesson. */
void lesson_receive(void *context, struct record *record);

/*
 * Adds the policy to `out`, and warns of what the user should look at. Neither
 * depends on the order of the records.
 */
void lesson_write(const struct lesson *lesson, struct text *out);

void lesson_free(struct lesson *lesson);
