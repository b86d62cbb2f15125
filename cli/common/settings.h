/* Passes options to the shim as JNIGUARD_ variables, with paths made absolute. */
#pragma once

#include "cli/common/options.h"
#include "policy/policy.h"

struct settings {
    const char *policy;
    const char *trace;
    const char *format;
    bool audit;
    bool verbose;
    bool quiet;
};

#define SETTINGS_HELP                                                                              \
    "  --policy FILE    Refuse the loads that this policy does not allow\n"                        \
    "  --audit          Refuse nothing, but record what would have been refused\n"                 \
    "  --trace WHERE    Trace to a file (%p is the pid), stderr, syslog, logcat or off\n"          \
    "  --format FORMAT  Write json or text; the default is json only for a file\n"                 \
    "  --verbose        In a text trace, show every step and the JVM's own loads\n"                \
    "  --quiet          In a text trace, show only problems\n"

/* Calls options_parse for a subcommand whose options are those in SETTINGS_HELP. */
size_t settings_parse(const struct command *command, enum option_order order, char **arguments,
                      struct settings *given);

/*
 * Sets JNIGUARD_POLICY, _MODE, _TRACE, _FORMAT, _VERBOSE and _QUIET. An option overrides its
 * variable. Exits with a message if the shim could not use the result.
 */
void settings_export(const struct settings *given);

/* Returns the value of an environment variable, or NULL if it is unset or empty. */
const char *settings_variable(const char *name);

/* Sets an environment variable, unless `value` is NULL. */
void settings_set(const char *name, const char *value);

/* Returns `option`, or else JNIGUARD_POLICY, which may be empty, or else NULL. */
const char *settings_policy(const char *option);

/* Makes `path` absolute without resolving symbolic links. The caller frees the result. */
char *settings_absolute(const char *path);

/* Calls policy_load with this process's environment. `path` may be relative. */
struct policy *settings_load_policy(const char *path, struct text *error);
struct policy *settings_require_policy(const char *path); /* exits if it is invalid */
