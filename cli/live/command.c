/* `jniguard attach`, `detach` and `status` each send one request to the agent in a running JVM. */
#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "cli/common/shim_path.h"
#include "cli/live/attach_protocol.h"
#include "cli/trace/record.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/formats/json_out.h"

/* The agent's reply has one JSON object on each line, and ends with an empty line. */
struct reply {
    pid_t pid;
    const cJSON *summary;  /* the first line */
    const char *libraries; /* the remaining lines */
};

/* Prints a line such as "process 42: attached, enforce, policy /etc/p.json, trace to stderr". */
static void print_summary(const struct reply *reply)
{
    const char *mode = json_in_string(reply->summary, "mode");
    const char *policy = json_in_string(reply->summary, "policy");
    const char *trace = json_in_string(reply->summary, "trace");
    console_print(STYLE_STRONG, "process %d: %s%s", reply->pid,
                  equals(json_in_string(reply->summary, "result"), "already") ? "already " : "",
                  json_in_string(reply->summary, "state"));
    if (mode && trace)
        console_print(STYLE_PLAIN, ", %s, %s%s, trace to %s", mode,
                      policy ? "policy " : "no policy", policy ? policy : "", trace);
    console_end_line();
}

static const char *or_unknown(const char *word)
{
    return word ? word : "unknown";
}

static void print_library(const char *line)
{
    AUTO_JSON struct json_in json = json_in_parse(line, strcspn(line, "\n"));
    const char *path = json_in_string(json.root, "path"), *file = json_in_string(json.root, "file");
    const char *class_name = json_in_string(json.root, "class");
    const char *onload = json_in_string(json.root, "onload");
    const char *call = json_in_string(json.root, "jni_call");
    struct record_loader owner = record_loader_from_json(json_in_member(json.root, "loader"));
    long long id = owner.id == RECORD_UNKNOWN ? 0 : owner.id;
    bool is_fine = equals(onload, "ok") || equals(onload, "absent");
    bool is_plain = equals(json_in_string(json.root, "kind"), "plain");
    const char *api = json_in_string(json.root, "api");
    console_line(id || is_plain ? STYLE_STRONG : STYLE_FAINT, "  %s", or_unknown(path));
    if (is_plain)
        console_print(STYLE_PLAIN, "    no owner, opened by %s", api ? api : "unknown code");
    if (!is_plain || owner.id != RECORD_UNKNOWN)
        console_print(STYLE_PLAIN, "%s %s#%lld", is_plain ? " for" : "    owner",
                      or_unknown(owner.name ? owner.name : owner.class), id);
    if (class_name)
        console_print(STYLE_PLAIN, " (%s)", class_name);
    if (!is_plain) {
        console_print(STYLE_PLAIN, ", JNI_OnLoad ");
        console_print(is_fine ? STYLE_GOOD : STYLE_WARNING, "%s", or_unknown(onload));
    }
    if (call)
        console_print(STYLE_WARNING, " in %s", call);
    console_print(STYLE_PLAIN, ", file ");
    console_line(equals(file, "unchanged") ? STYLE_GOOD : STYLE_WARNING, "%s", or_unknown(file));
    if (json_in_string(json.root, "holder"))
        console_line(STYLE_PLAIN, "    its owner is a loader which %s",
                     json_in_string(json.root, "holder"));
}

static void print_libraries(const struct reply *reply)
{
    print_summary(reply);
    if (reply->libraries[0] == '\n')
        console_line(STYLE_PLAIN, "  no JNI library is loaded");
    for (const char *line = reply->libraries; *line != '\n'; line = strchr(line, '\n') + 1)
        print_library(line);
}

static void print_json(const struct reply *reply)
{
    static const char *const keys[] = {"version", "state", "policy", "mode", "trace"};
    AUTO_TEXT struct text out = text_of("{\"v\":1,\"pid\":%d", reply->pid);
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        json_out_string(&out, keys[i], json_in_string(reply->summary, keys[i]));
    text_add(&out, ",\"libraries\":[");
    for (const char *line = reply->libraries; *line != '\n'; line = strchr(line, '\n') + 1) {
        text_add(&out, line == reply->libraries ? "" : ",");
        text_add_bytes(&out, line, strcspn(line, "\n"));
    }
    text_add(&out, "]}\n");
    console_write(&out);
}

/* Sends a request, prints the reply, and frees `target->shim`. Exits if the agent refuses. */
static int send_request(struct target *target, const char *options,
                        void print(const struct reply *))
{
    if (!target->shim)
        console_fail("jniguard is not in process %d; `jniguard attach %d` puts it there",
                     target->pid, target->pid);
    AUTO_TEXT struct text text = attach_protocol_load_agent(target, target->shim, options);
    AUTO_JSON struct json_in json = json_in_parse(text.data, strcspn(text.data, "\n"));
    const char *error = json_in_string(json.root, "error");
    if (error || !json_in_string(json.root, "result") || !json_in_string(json.root, "state"))
        console_fail("process %d: %s", target->pid, error ? error : "its reply cannot be read");
    print(&(struct reply){target->pid, json.root, strchr(text.data, '\n') + 1});
    free(target->shim);
    return STATUS_OK;
}

/* Exits unless the target can access an absolute path, in its own mounts and as its own user. */
static void require_access(const struct target *target, const char *path, int mode)
{
    AUTO_FREE char *inside = memory_format("%s%s", target->root, path);
    if (access(inside, mode) == 0)
        return;
    int reason = errno;
    AUTO_FREE char *user = target_user_name(geteuid());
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
    /* A path such as /dev/stdout would name this command's descriptor instead of the target's. */
    if (path_is_under(pattern, "/dev/fd") || path_is_under(pattern, "/proc/self") ||
        starts_with(pattern, "/dev/std"))
        return;
    AUTO_TEXT struct text expanded = {0};
    path_add_expanding_pid(&expanded, pattern, target->inner_pid);
    const char *path = memory_text(&expanded);
    AUTO_FREE char *inside = memory_format("%s%s", target->root, path);
    AUTO_FREE char *directory = memory_require(path_directory(path));
    bool exists = access(inside, F_OK) == 0;
    require_access(target, exists ? path : directory, exists ? W_OK : W_OK | X_OK);
}

/* Keep the target's variables out of our own environment, where the C library would obey them. */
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
    variables = target_read_proc(target, "environ");
    AUTO_TEXT struct text error = {0};
    struct policy *policy = policy_load(path, variable_of_target, &error);
    if (policy || errno == EACCES)
        require_access(target, path, R_OK);
    if (!policy) {
        console_warn_escaped(memory_text(&error));
        console_exit(STATUS_ERROR);
    }
    policy_free(policy);
    text_free(&variables);
}

/* A NULL value is sent as empty, which overrides the JNIGUARD_ variable that the target has. */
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

    /* The user gave the paths of the shim and trace, so resolve them as root, but open neither. */
    given.policy = NULL;
    unsetenv("JNIGUARD_POLICY");
    target_be_root(true);
    char *shim = target.shim ? NULL : shim_path_find();
    settings_export(&given);
    target_be_root(false);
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
    /* Send "quiet" only if it is set, because an older agent refuses an unknown option. */
    if (getenv("JNIGUARD_QUIET"))
        add_option(&options, "quiet", getenv("JNIGUARD_QUIET"));
    target.shim = shim ? shim : target.shim;
    return send_request(&target, memory_text(&options), print_summary);
}

static int detach(char **arguments)
{
    if (options_parse(&detach_command, NULL, OPTIONS_ANYWHERE, arguments) != 1)
        options_fail(&detach_command, "give one process id");
    struct target target = target_open(&detach_command, arguments[0]);
    return send_request(&target, "command=detach", print_summary);
}

static int status(char **arguments)
{
    const char *format = NULL;
    bool holders = false;
    const struct option_spec specs[] = {
        {"format", .value = &format}, {"holders", .flag = &holders}, {0}};
    if (options_parse(&status_command, specs, OPTIONS_ANYWHERE, arguments) != 1)
        options_fail(&status_command, "give one process id");
    bool json = options_want_json(&status_command, format);

    struct target target = target_open(&status_command, arguments[0]);
    return send_request(&target, holders ? "command=holders" : "command=status",
                        json ? print_json : print_libraries);
}

const struct command attach_command = {
    .name = "attach",
    .summary = "Start tracing a running JVM, and apply a policy to it",
    .usage = "PID [OPTION...]",
    .help = "Traces the native libraries that a running HotSpot JVM loads from now on, and can\n"
            "apply a policy to them. Run it as the JVM's user, or as root. Without --trace,\n"
            "records go to the JVM's standard error. To change the settings, detach first.\n\n"
            "Example:\n"
            "  jniguard attach 4211 --policy policy.json --trace /tmp/trace.jsonl\n\n"
            "Options:\n" SETTINGS_HELP,
    .run = attach,
};

const struct command detach_command = {
    .name = "detach",
    .summary = "Turn off the trace and the policy in a running JVM",
    .usage = "PID",
    .help = "Turns jniguard off in a running JVM, so that every load is allowed and none is\n"
            "recorded. `jniguard attach` turns it on again.\n\n"
            "Example:\n"
            "  jniguard detach 4211\n",
    .run = detach,
};

const struct command status_command = {
    .name = "status",
    .summary = "Show the native libraries of a running JVM, and their owners",
    .usage = "PID [--holders] [--format text|json]",
    .help = "Lists the native libraries of a JVM that runs with jniguard: the class loader\n"
            "that owns or opened each, the result of its JNI_OnLoad, and whether its file has\n"
            "changed.\n\n"
            "Example:\n"
            "  jniguard status 4211\n\n"
            "Options:\n"
            "  --holders        Show what keeps each owner alive. The JVM pauses meanwhile\n"
            "  --format FORMAT  text (the default) or json\n",
    .run = status,
};
