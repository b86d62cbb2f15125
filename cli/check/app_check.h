/* Checks a packaged application, such as a JAR, without comparing it with this machine. */
#pragma once

#include "cli/check/load_check.h"
#include "cli/jar/application.h"

/* Set the first four members, and zero the rest. If `has_run` is set, free the application. */
struct app_check {
    struct findings *findings;
    bool wants_json;
    struct target *targets;
    size_t target_count;

    bool has_run;
    struct application application;
    size_t bindings[BINDING_MISSING + 1]; /* the number of native methods in each state */
    unsigned open_questions; /* files that were not read, and verdicts that are left open */
};

/* Checks the NULL-terminated `paths` as one application. `loads` applies the policy. */
void app_check_run(struct app_check *check, struct load_check *loads, char *const *paths);

/* Prints the last line, which says "No faults" only if no question is open. */
void app_check_print_total(const struct app_check *check);

/* These are the steps of app_check_run. The first sets `is_targeted` on the builds that count. */
void app_check_targets(struct app_check *check);
void app_check_builds(struct app_check *check, struct load_check *loads);
void app_check_methods(struct app_check *check);
void app_check_versions(struct app_check *check);
