/* Checks libraries that load without being unpacked, as files on this machine do. */
#pragma once

#include "cli/check/jvm_model.h"
#include "policy/judge.h"

/* Set the first two members, and zero the rest. The structure must not move. */
struct load_check {
    struct judge_query query;
    struct findings *findings;
    struct jvm_model jvm; /* initialised when the first library needs it */
};

/* Prints a library's verdict under the policy, its faults and its dependencies. */
void load_check_library(struct load_check *check, const char *path);

/* Prints only the policy's verdict, and adds it to the library's open JSON object. */
void load_check_verdict(struct load_check *check, const char *path);

/* Does the same for an entry of an APK, given the APK's path on the device. */
void load_check_installed(struct load_check *check, const char *apk, const char *entry,
                          const char *digest);

/* Reports and frees a denial, which is a fault in audit mode too. */
void load_check_deny(struct findings *findings, const struct policy *policy, struct finding denial);

/* Tells whether JNIGUARD_MODE, or else the policy, selects audit mode. */
bool load_check_is_audit(const struct policy *policy);
