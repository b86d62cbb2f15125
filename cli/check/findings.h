/* The faults that a library's files show, printed as they are found. None of its code runs. */
#pragma once

#include "cli/check/jvm.h"

struct findings {
    unsigned failures; /* the load would fail */
    unsigned warnings; /* it would succeed, and may do harm */
};

void findings_fail(struct findings *findings, const char *cause, const char *message);
void findings_warn(struct findings *findings, const char *cause, const char *message);

/* Worth knowing, and no fault. */
void findings_note(const char *cause, const char *message);

void findings_examine(struct findings *findings, const struct jvm *jvm,
                      const struct closure *closure);
