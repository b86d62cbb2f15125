/* Checks a packaged application, such as a JAR, without comparing it with this machine. */
#pragma once

#include "cli/check/load_check.h"
#include "cli/jar/application.h"

struct app_check {
    struct findings *findings;
    bool wants_json;
    struct target *targets;
    size_t target_count;
    struct application application; /* valid only during app_check_run */
};

/* Checks the NULL-terminated `paths` as one application. `loads` applies the policy. */
void app_check_run(struct app_check *check, struct load_check *loads, char *const *paths);

/* These are the steps of app_check_run. Each prints a section of the output, with its findings. */
void app_check_methods(struct app_check *check);
void app_check_versions(struct app_check *check);
void app_check_targets(struct app_check *check);

/* Tells whether a build's faults count: it matches one of the targets, or there are no targets. */
bool app_check_is_targeted(const struct app_check *check, const struct build *build);
