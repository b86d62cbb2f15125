/* jniguard attach, detach and status: each sends one request to the agent, and prints its reply. */
#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "cli/common/shim_path.h"
#include "cli/live/target.h"
#include "cli/live/user.h"
#include "cli/trace/record.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/formats/json_out.h"

/* A summary, then the registry. The strings lie inside `text`, and are NULL where it has none. */
struct reply {
    struct text text;
    const char *result; /* "done" or "already" */
    const char *version;
    const char *state;
    const char *policy;
    const char *mode;
    const char *trace;
    char *libraries; /* one JSON object to a line, then an empty line */
};

/* Exits with the agent's message if it refuses. `agent` is NULL if the process has none. */
static struct reply ask(const struct target *target, const char *agent, const char *options)
{
    if (!agent)
        console_fail("jniguard is not in process %d; `jniguard attach %d` puts it there",
                     target->pid, target->pid);
    struct reply reply = {.text = channel_ask(target, agent, options)};
    const char *error = NULL;
    reply.libraries = strchr(reply.text.data, '\n') + 1;
    JSON_PICK(reply.text.data, {"error", &error}, {"result", &reply.result},
              {"version", &reply.version}, {"state", &reply.state}, {"policy", &reply.policy},
              {"mode", &reply.mode}, {"trace", &reply.trace});
    if (error || !reply.result || !reply.state)
        console_fail("process %d: %s", target->pid, error ? error : "its reply cannot be read");
    return reply;
}

/* "process 42: attached, enforce, policy /etc/p.json, trace to stderr" */
static void print_summary(const struct target *target, const struct reply *reply)
{
    console_print(STYLE_STRONG, "process %d: %s%s", target->pid,
                  equals(reply->result, "already") ? "already " : "", reply->state);
    if (reply->mode && reply->trace)
        console_print(STYLE_PLAIN, ", %s, %s%s, trace to %s", reply->mode,
                      reply->policy ? "policy " : "no policy", reply->policy ? reply->policy : "",
                      reply->trace);
    console_end_line();
}

static const char *or_unknown(const char *word)
{
    return word ? word : "unknown";
}

static void print_library(char *line)
{
    const char *path = NULL, *asker = NULL, *onload = NULL, *file = NULL, *call = NULL;
    struct json_value loader = {0};
    JSON_PICK(line, {"path", &path}, {"class", &asker}, {"onload", &onload}, {"file", &file},
              {"jni_call", &call}, {"loader", .value = &loader});
    struct record_loader owner = record_loader_of(loader);
    long long id = owner.id == RECORD_UNKNOWN ? 0 : owner.id;
    bool is_fine = equals(onload, "ok") || equals(onload, "absent");
    console_line(id ? STYLE_STRONG : STYLE_FAINT, "  %s", or_unknown(path));
    console_print(STYLE_PLAIN, "    owner %s#%lld",
                  or_unknown(owner.name ? owner.name : owner.class_name), id);
    if (asker)
        console_print(STYLE_PLAIN, " (%s)", asker);
    console_print(STYLE_PLAIN, ", JNI_OnLoad ");
    console_print(is_fine ? STYLE_GOOD : STYLE_WARNING, "%s", or_unknown(onload));
    if (call)
        console_print(STYLE_WARNING, " in %s", call);
    console_print(STYLE_PLAIN, ", file ");
    console_line(equals(file, "unchanged") ? STYLE_GOOD : STYLE_WARNING, "%s", or_unknown(file));
}

static void print_registry(const struct target *target, const struct reply *reply)
{
    print_summary(target, reply);
    if (reply->libraries[0] == '\n')
        console_line(STYLE_PLAIN, "  no JNI library is loaded");
    for (char *line = reply->libraries, *next; *line != '\n'; line = next) {
        next = strchr(line, '\n') + 1;
        print_library(line);
    }
}

static void print_json(const struct target *target, const struct reply *reply)
{
    AUTO_TEXT struct text out = {0};
    text_addf(&out, "{\"v\":1,\"pid\":%d", target->pid);
    json_out_string(&out, "version", reply->version);
    json_out_string(&out, "state", reply->state);
    json_out_string(&out, "policy", reply->policy);
    json_out_string(&out, "mode", reply->mode);
    json_out_string(&out, "trace", reply->trace);
    text_add(&out, ",\"libraries\":[");
    for (const char *line = reply->libraries; *line != '\n'; line = strchr(line, '\n') + 1) {
        text_add(&out, line == reply->libraries ? "" : ",");
        text_add_bytes(&out, line, strcspn(line, "\n"));
    }
    text_add(&out, "]}\n");
    console_write(&out);
}

static int finish(struct target *target, struct reply reply,
                  void print(const struct target *, const struct reply *))
{
    print(target, &reply);
    text_free(&reply.text);
    free(target->shim);
    return STATUS_OK;
}

/* `path` is absolute, and is tried as the target would: in its mounts, and as its user. */
static void require_access(const struct target *target, const char *path, int mode)
{
    AUTO_FREE char *inside = memory_format("%s%s", target->root, path);
    if (access(inside, mode) == 0)
        return;
    int reason = errno;
    AUTO_FREE char *user = user_name(geteuid());
    if (reason == ENOENT)
        target_fail(target,
                    "cannot see %s; if it has mounts of its own, name a place in them, or run this "
                    "command inside its container",
                    path);
    target_fail(target,
                "runs as %s, who cannot %s %s: %s; give that user access, or use another place",
                user, mode & W_OK ? "write to" : "read", path, strerror(reason));
}

static void require_writable_trace(const struct target *target, const char *pattern)
{
    /* Such as /dev/stdout, which would be ours here. */
    if (path_is_under(pattern, "/dev/fd") || path_is_under(pattern, "/proc/self") ||
        starts_with(pattern, "/dev/std"))
        return;
    AUTO_TEXT struct text expanded = {0};
    path_add_for_pid(&expanded, pattern, target->inner_pid);
    const char *path = memory_text(&expanded);
    AUTO_FREE char *inside = memory_format("%s%s", target->root, path);
    AUTO_FREE char *directory = memory_need(path_directory(path));
    bool exists = access(inside, F_OK) == 0;
    require_access(target, exists ? path : directory, exists ? W_OK : W_OK | X_OK);
}

/* The target's. They never enter our own environment, where the C library would heed them. */
static struct text variables;

static const char *variable_of_target(const char *name)
{
    for (size_t at = 0; at < variables.length; at += strlen(variables.data + at) + 1)
        if (starts_with(variables.data + at, name) && variables.data[at + strlen(name)] == '=')
            return variables.data + at + strlen(name) + 1;
    return NULL;
}

static void require_valid_policy(const struct target *target, const char *path)
{
    variables = target_read(target, "environ");
    AUTO_TEXT struct text error = {0};
    struct policy *policy = policy_load(path, variable_of_target, &error);
    if (policy || errno == EACCES)
        require_access(target, path, R_OK);
    if (!policy) {
        console_warn_escaped(memory_text(&error));
        console_exit(STATUS_WRONG_CALL);
    }
    policy_free(policy);
    text_free(&variables);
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

static int attach(char **arguments)
{
    struct settings given = {0};
    if (settings_parse(&attach_command, OPTIONS_ANYWHERE, arguments, &given) != 1)
        options_fail(&attach_command, "give one process id");
    struct target target = target_open(&attach_command, arguments[0]);
    const char *named = settings_policy(given.policy);
    AUTO_FREE char *policy = named ? settings_absolute(named) : NULL;
    if (policy)
        require_valid_policy(&target, policy);

    /* The other paths are the caller's, and are found with the caller's rights. None is opened. */
    given.policy = NULL;
    unsetenv("JNIGUARD_POLICY");
    user_be_root(true);
    AUTO_FREE char *shim = target.shim ? NULL : shim_path_find();
    settings_export(&given);
    user_be_root(false);
    const char *trace = getenv("JNIGUARD_TRACE");
    if (shim)
        require_access(&target, shim, R_OK);
    if (trace && trace[0] == '/')
        require_writable_trace(&target, trace);

    AUTO_TEXT struct text options = {0};
    add_option(&options, "policy", policy);
    add_option(&options, "mode", getenv("JNIGUARD_MODE"));
    add_option(&options, "trace", trace);
    add_option(&options, "format", getenv("JNIGUARD_FORMAT"));
    add_option(&options, "verbose", getenv("JNIGUARD_VERBOSE"));
    /* An older agent refuses an option that it does not know. */
    if (getenv("JNIGUARD_QUIET"))
        add_option(&options, "quiet", getenv("JNIGUARD_QUIET"));
    struct reply reply = ask(&target, shim ? shim : target.shim, memory_text(&options));
    return finish(&target, reply, print_summary);
}

static int detach(char **arguments)
{
    if (options_parse(&detach_command, NULL, OPTIONS_ANYWHERE, arguments) != 1)
        options_fail(&detach_command, "give one process id");
    struct target target = target_open(&detach_command, arguments[0]);
    return finish(&target, ask(&target, target.shim, "command=detach"), print_summary);
}

static int status(char **arguments)
{
    const char *format = NULL;
    const struct option_spec specs[] = {{"format", .value = &format}, {0}};
    if (options_parse(&status_command, specs, OPTIONS_ANYWHERE, arguments) != 1)
        options_fail(&status_command, "give one process id");
    bool json = options_want_json(&status_command, format);

    struct target target = target_open(&status_command, arguments[0]);
    struct reply reply = ask(&target, target.shim, "command=status");
    return finish(&target, reply, json ? print_json : print_registry);
}

const struct command attach_command = {
    .name = "attach",
    .summary = "Bring the shim into a running JVM",
    .usage = "PID [OPTION...]",
    .help = "Traces and polices a running HotSpot JVM from now on. Run it as the JVM's user,\n"
            "or as root.\n\n" SETTINGS_HELP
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

const struct command status_command = {
    .name = "status",
    .summary = "Show the JNI libraries of a running JVM, and their owners",
    .usage = "PID [--format text|json]",
    .help =
        "Prints the registry of a preloaded or attached JVM: each library, its owner, what its\n"
        "JNI_OnLoad did, and whether its file is unchanged, changed, replaced or deleted.\n\n"
        "  --format FORMAT  text (the default) or json\n",
    .run = status,
};
