/* The rules that a stream of records calls for. Set `warn` and `breadth`, and zero the rest. */
#pragma once

#include "cli/trace/record.h"
#include "lib/base/table.h"

enum lesson_breadth {
    LESSON_LASTING, /* the same libraries after an upgrade, and in another order */
    LESSON_EXACT,   /* the very files */
    LESSON_DIRECTORIES,
};

struct lesson {
    void (*warn)(const char *format, ...) PRINTF_LIKE(1, 2);
    enum lesson_breadth breadth;
    bool has_jvm;
    struct table table;
    struct lesson_rule *rules;
    uint64_t conflicts;
};

/* An input's `receive`; `context` is the lesson. */
void lesson_receive(void *context, struct record *record);

/* Admits a library that a JVM is going to unpack, under any name and in any place. */
void lesson_admit(struct lesson *lesson, const char *digest);

/*
 * Adds the policy to `out`, and warns of what the user should look at. Neither
 * depends on the order of the records. False if it is larger than a policy may be.
 */
bool lesson_write(const struct lesson *lesson, struct text *out);

void lesson_free(struct lesson *lesson);
