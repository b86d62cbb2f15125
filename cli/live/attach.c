/* jniguard attach and jniguard detach. */
#include <string.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "cli/common/shim_path.h"
#include "cli/live/reply.h"
#include "lib/base/cleanup.h"

extern char **environ;

static bool is_setting(const char *variable)
{
    return strncmp(variable, "JNIGUARD_", 9) == 0;
}

/* The target will read the policy with its own variables, so it is tried here with those. */
static void adopt_variables(const struct target *target)
{
    static struct text theirs; /* putenv keeps pointers into it */
    theirs = target_read(target, "environ");
    for (size_t i = 0; environ[i];) {
        AUTO_FREE char *name = memory_need(strndup(environ[i], strcspn(environ[i], "=")));
        const char *before = environ[i];
        if (is_setting(name) || strcmp(name, "NO_COLOR") == 0 || unsetenv(name) != 0 ||
            environ[i] == before)
            i++;
    }
    for (size_t at = 0; at < theirs.length; at += strlen(theirs.data + at) + 1)
        if (!is_setting(theirs.data + at) && strchr(theirs.data + at, '='))
            putenv(theirs.data + at);
}

static void require_visible(const struct target *target, const char *path)
{
    AUTO_FREE char *inside = memory_need(text_format("/proc/%ld/root%s", (long)target->pid, path));
    if (access(inside, R_OK) != 0)
        console_fail(
            "process %ld cannot see %s, as it has mounts of its own; put the file where it "
            "can, or run this command inside its container",
            (long)target->pid, path);
}

/* An empty value hides any JNIGUARD_ variable that the target was started with. */
static void add_option(struct text *options, const char *key, const char *value)
{
    text_addf(options, "%s%s=", options->length ? "," : "", key);
    for (; value && *value; value++) {
        if (*value == ',' || *value == '\\')
            text_add(options, "\\");
        text_add_bytes(options, value, 1);
    }
}

static int finish(struct target *target, struct reply *reply)
{
    reply_print_summary(target, reply);
    text_free(&reply->text);
    free(target->shim);
    return STATUS_OK;
}

static int attach(char **arguments)
{
    struct settings_options given = {0};
    const struct option_spec specs[] = {SETTINGS_SPECS(given), {0}};
    if (options_parse(&attach_command, specs, OPTIONS_ANYWHERE, arguments) != 1)
        options_fail(&attach_command, "give one process id");
    struct target target = target_open(&attach_command, arguments[0]);
    AUTO_FREE char *shim = target.shim ? NULL : shim_path_find();
    adopt_variables(&target);
    struct settings settings = settings_resolve(&given);
    if (shim)
        require_visible(&target, shim);
    if (settings.policy)
        require_visible(&target, settings.policy);

    AUTO_TEXT struct text options = {0};
    add_option(&options, "policy", settings.policy);
    add_option(&options, "mode", settings.mode);
    add_option(&options, "trace", settings.trace);
    add_option(&options, "format", settings.format);
    add_option(&options, "verbose", settings.verbose);
    settings_free(&settings);
    struct reply reply = reply_to(&target, shim ? shim : target.shim, memory_text(&options));
    return finish(&target, &reply);
}

static int detach(char **arguments)
{
    if (options_parse(&detach_command, (struct option_spec[]){{0}}, OPTIONS_ANYWHERE, arguments) !=
        1)
        options_fail(&detach_command, "give one process id");
    struct target target = target_open(&detach_command, arguments[0]);
    struct reply reply = reply_from_resident(&target, "command=detach");
    return finish(&target, &reply);
}

const struct command attach_command = {
    .name = "attach",
    .summary = "Bring the shim into a running JVM",
    .usage = "PID [OPTION...]",
    .help = "Traces and polices a running HotSpot JVM from now on. Run it as the JVM's "
            "user.\n\n" SETTINGS_HELP
            "\nWithout --trace, records go to the JVM's standard error. To change the settings,\n"
            "detach first.\n",
    .run = attach,
};

const struct command detach_command = {
    .name = "detach",
    .summary = "Stop tracing and policing a running JVM",
    .usage = "PID",
    .help = "Lets every load of an attached or preloaded JVM pass, unrecorded. The object stays\n"
            "mapped, and `jniguard attach` turns it on again.\n",
    .run = detach,
};
