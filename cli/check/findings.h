/* The faults that a library's files show, printed as they are found. None of its code runs. */
#pragma once

#include "cli/check/apk.h"
#include "cli/check/jvm.h"

/* Start from {0} for each library. */
struct findings {
    unsigned failures; /* the load would fail */
    unsigned warnings; /* it would succeed, and may do harm */
};

void findings_examine(struct findings *findings, const struct jvm *jvm,
                      const struct closure *closure);
void findings_examine_entry(struct findings *findings, enum extraction extraction,
                            const struct apk_library *library, const struct closure *closure);
