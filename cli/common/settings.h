/* The shim's settings: from options and the environment, to values that hold in any directory. */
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
    "  --audit          Refuse nothing, and record what enforcing would do\n"                      \
    "  --trace WHERE    A file (%p is the pid), stderr, syslog, logcat or off\n"                   \
    "  --format FORMAT  json or text; by default json for a file, else text\n"                     \
    "  --verbose        In text, show every step, and the VM's own loads\n"                        \
    "  --quiet          In text, show problems only\n"

/* options_parse, for a command whose options are those of SETTINGS_HELP. */
size_t settings_parse(const struct command *command, enum option_order order, char **arguments,
                      struct settings *given);

/*
 * Puts the settings into JNIGUARD_POLICY, _MODE, _TRACE, _FORMAT, _VERBOSE and _QUIET. An option
 * overrides its variable. Exits with a message if the shim could not use the result.
 */
void settings_export(const struct settings *given);

/* A variable's value, or NULL if it is unset or empty. */
const char *settings_variable(const char *name);

/* Sets a variable, unless `value` is NULL. */
void settings_set(const char *name, const char *value);

/* The policy that the option or else JNIGUARD_POLICY names, or NULL. It may be empty. */
const char *settings_policy(const char *option);

/* `path` from the root, with its links left alone. The caller frees it. */
char *settings_absolute(const char *path);

/* policy_load, for any path, with this process's variables. */
struct policy *settings_load_policy(const char *path, struct text *error);
