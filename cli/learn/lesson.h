/* The rules that a stream of records calls for. Set the first three members, and zero the rest. */
#pragma once

#include "cli/report/recent.h"
#include "cli/trace/record.h"

enum lesson_breadth {
    LESSON_LASTING, /* the same libraries after an upgrade, and in another order */
    LESSON_EXACT,   /* the very files */
    LESSON_DIRECTORIES,
};

struct lesson {
    void (*warn)(const char *format, ...) PRINTF_LIKE(1, 2);
    enum lesson_breadth breadth;
    bool admits_denied;
    bool has_jvm;
    bool has_conflicts;
    char *public;        /* why the default for "other_writers" would refuse a load, or NULL */
    struct recent marks; /* the facts of `enum mark` */
    struct text files;   /* an array of pointers to struct lesson_file */
    struct text rules;   /* an array of struct lesson_rule */
};

/* An input's `receive`; `context` is the lesson. */
void lesson_receive(void *context, struct record *record);

/* Admits a library that a JVM is going to unpack, under any name and in any place. */
void lesson_admit(struct lesson *lesson, const char *digest);

/*
 * Adds the policy to `out`, and warns of what the user should look at. Neither
 * depends on the order of the records. False if it is larger than a policy may be. Call it once.
 */
bool lesson_write(struct lesson *lesson, struct text *out);

void lesson_free(struct lesson *lesson);
