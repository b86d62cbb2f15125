/* `check` of what is loaded where it lies: a library on this machine, or those of an APK. */
#pragma once

#include "cli/check/findings.h"
#include "cli/check/jvm.h"
#include "policy/judge.h"

/* Set the first two, and zero the rest. It must not move. */
struct loads {
    struct judge_case load;
    struct findings *findings;
    bool has_jvm; /* it is imagined when the first library needs it */
    struct jvm jvm;
};

void loads_check_library(struct loads *loads, const char *path);

/* `installed_as` may be NULL. */
void loads_check_apk(struct loads *loads, const char *path, const char *installed_as);

/* Only the policy's verdict, as a line and as members of the library's JSON object. */
void loads_judge_library(struct loads *loads, const char *path);

bool loads_are_audited(const struct policy *policy);
void loads_free(struct loads *loads);
