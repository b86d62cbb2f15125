#include "cli/common/settings.h"

#include <sys/stat.h>

#include "lib/base/path.h"
#include "lib/diagnosis/diagnosis.h"

size_t settings_parse(const struct command *command, enum option_order order, char **arguments,
                      struct settings *given)
{
    const struct option_spec specs[] = {
        {"policy", .value = &given->policy},
        {"audit", .flag = &given->audit},
        {"trace", .value = &given->trace},
        {"format", .value = &given->format},
        {"verbose", .flag = &given->verbose},
        {"quiet", .flag = &given->quiet},
        {0},
    };
    size_t operands = options_parse(command, specs, order, arguments);
    if (given->verbose && given->quiet)
        options_fail(command, "give --verbose or --quiet, not both");
    return operands;
}

const char *settings_variable(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

const char *settings_policy(const char *option)
{
    return option ? option : getenv("JNIGUARD_POLICY");
}

static char *working_directory(const char *needed_for)
{
    char *directory = getcwd(NULL, 0);
    if (!directory)
        console_fail("cannot determine the working directory: %s; give %s as an absolute path",
                     strerror(errno), needed_for);
    return directory;
}

char *settings_absolute(const char *path)
{
    if (path[0] == '/' || !path[0])
        return memory_copy(path);
    AUTO_FREE char *directory = working_directory(path);
    return memory_require(path_join(directory, path));
}

static const char *policy_variable(const char *name)
{
    return getenv(name);
}

struct policy *settings_load_policy(const char *path, struct text *error)
{
    AUTO_FREE char *absolute = settings_absolute(path);
    return policy_load(absolute, policy_variable, error);
}

struct policy *settings_require_policy(const char *path)
{
    AUTO_TEXT struct text error = {0};
    struct policy *policy = settings_load_policy(path, &error);
    if (policy)
        return policy;
    console_warn_escaped(memory_text(&error));
    console_exit(STATUS_ERROR);
}

/* Exits if the trace file is not writable. A directory named with %p cannot be checked yet. */
static void check_trace_file(const char *pattern)
{
    AUTO_TEXT struct text file = {0};
    for (const char *at = pattern; *at; at++) {
        if (at[0] == '%' && at[1] == 'p' && strchr(at, '/'))
            return;
        text_add_bytes(&file, at, 1);
        at += at[0] == '%' && at[1] == '%';
    }
    const char *path = memory_text(&file);
    AUTO_FREE char *directory = memory_require(path_directory(path));
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (exists && S_ISDIR(status.st_mode))
        console_fail("cannot write the trace to %s: it is a directory; name a file in it", path);
    if (exists ? access(path, W_OK) != 0 : errno != ENOENT || access(directory, W_OK | X_OK) != 0)
        console_fail("cannot write the trace to %s: %s; name a file in a writable directory", path,
                     strerror(errno));
}

/* Returns the value for JNIGUARD_TRACE, with any path in it made absolute. */
static char *validate_trace(const char *trace)
{
    if (!trace || is_in_list(trace, "stderr syslog logcat off", " "))
        return memory_copy(trace);
    if (starts_with(trace, "syslog:")) {
        AUTO_FREE char *socket = settings_absolute(trace + 7);
        return memory_format("syslog:%s", socket);
    }
    AUTO_FINDING struct finding warning = diagnose_trace_name(trace);
    if (warning.cause)
        console_warn("%s", memory_text(&warning.message));
    if (!path_standard_stream(trace))
        check_trace_file(trace);
    if (trace[0] == '/')
        return memory_copy(trace);
    AUTO_FREE char *directory = working_directory(trace);
    struct text absolute = {0};
    path_add_directory(&absolute, directory, true);
    text_add(&absolute, trace);
    return memory_require(text_take(&absolute));
}

static void check_choice(const char *what, const char *value, const char *one, const char *other)
{
    if (value && !equals(value, one) && !equals(value, other))
        console_fail("'%s' is not a %s; use %s or %s", value, what, one, other);
}

static const char *option_or(const char *option, const char *variable)
{
    return option ? option : settings_variable(variable);
}

void settings_set(const char *name, const char *value)
{
    if (value && setenv(name, value, 1) != 0)
        console_fail("cannot set %s: %s", name, strerror(errno));
}

void settings_export(const struct settings *given)
{
    const char *mode = given->audit ? "audit" : NULL;
    check_choice("JNIGUARD_MODE", option_or(mode, "JNIGUARD_MODE"), "enforce", "audit");
    check_choice("trace format", option_or(given->format, "JNIGUARD_FORMAT"), "json", "text");
    const char *named = settings_policy(given->policy);
    AUTO_FREE char *policy = named ? settings_absolute(named) : NULL;
    if (policy)
        policy_free(settings_require_policy(policy));
    AUTO_FREE char *trace = validate_trace(option_or(given->trace, "JNIGUARD_TRACE"));
    settings_set("JNIGUARD_POLICY", policy);
    settings_set("JNIGUARD_MODE", mode);
    settings_set("JNIGUARD_TRACE", trace);
    settings_set("JNIGUARD_FORMAT", given->format);
    settings_set("JNIGUARD_VERBOSE", given->verbose ? "1" : NULL);
    settings_set("JNIGUARD_QUIET", given->quiet ? "1" : NULL);
    if (given->verbose)
        unsetenv("JNIGUARD_QUIET");
}
