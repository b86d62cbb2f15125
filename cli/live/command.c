/* `jniguard attach`, `detach` and `status` each send one request to the agent in a running JVM. */
#include "cli/common/settings.h"
#include "cli/common/shim_path.h"
#include "cli/live/target.h"
#include "cli/trace/record.h"
#include "lib/base/path.h"
#include "lib/formats/json_out.h"

/* The agent's reply has one JSON object on each line, and ends with an empty line. */
static struct text reply;
static const cJSON *state; /* the first line, parsed; the others describe libraries */

/* Sends a request, and returns the lines about libraries. Exits if the agent refuses. */
static const char *send_request(const char *options)
{
    if (!target.shim)
        console_fail("jniguard is not in process %d; `jniguard attach %d` puts it there",
                     target.pid, target.pid);
    reply = target_load_agent(options);
    state = json_in_parse(reply.data, strcspn(reply.data, "\n")).root;
    const char *error = json_in_string(state, "error");
    if (error || !json_in_string(state, "result") || !json_in_string(state, "state"))
        console_fail("process %d: %s", target.pid, error ? error : "its reply cannot be read");
    return strchr(reply.data, '\n') + 1;
}

/* Prints a line such as "process 42: attached, enforce, policy /etc/p.json, trace to stderr". */
static void print_state(void)
{
    const char *mode = json_in_string(state, "mode");
    const char *policy = json_in_string(state, "policy");
    const char *trace = json_in_string(state, "trace");
    console_print(STYLE_STRONG, "process %d: %s%s", target.pid,
                  equals(json_in_string(state, "result"), "already") ? "already " : "",
                  json_in_string(state, "state"));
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

static void print_libraries(const char *libraries)
{
    print_state();
    if (libraries[0] == '\n')
        console_line(STYLE_PLAIN, "  no JNI library is loaded");
    for (const char *line = libraries; *line != '\n'; line = strchr(line, '\n') + 1)
        print_library(line);
}

static void print_json(const char *libraries)
{
    static const char *const keys[] = {"version", "state", "policy", "mode", "trace"};
    AUTO_TEXT struct text out = text_of("{\"v\":1,\"pid\":%d", target.pid);
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        json_out_string(&out, keys[i], json_in_string(state, keys[i]));
    text_add(&out, ",\"libraries\":[");
    for (const char *line = libraries; *line != '\n'; line = strchr(line, '\n') + 1) {
        text_add(&out, line == libraries ? "" : ",");
        text_add_bytes(&out, line, strcspn(line, "\n"));
    }
    text_add(&out, "]}\n");
    console_write(&out);
}

static void require_writable_trace(const char *pattern)
{
    /* A path such as /dev/stdout would name this command's descriptor instead of the target's. */
    if (path_is_under(pattern, "/dev/fd") || path_is_under(pattern, "/proc/self") ||
        starts_with(pattern, "/dev/std"))
        return;
    AUTO_TEXT struct text expanded = {0};
    path_add_expanding_pid(&expanded, pattern, target.inner_pid);
    const char *path = memory_text(&expanded);
    AUTO_FREE char *inside = memory_format("%s%s", target.root, path);
    AUTO_FREE char *directory = memory_require(path_directory(path));
    bool exists = access(inside, F_OK) == 0;
    target_require_access(exists ? path : directory, exists ? W_OK : W_OK | X_OK);
}

static void require_valid_policy(const char *path)
{
    AUTO_TEXT struct text error = {0};
    struct policy *policy = policy_load(path, target_variable, &error);
    if (policy || errno == EACCES)
        target_require_access(path, R_OK);
    if (!policy) {
        console_warn_escaped(memory_text(&error));
        console_exit(STATUS_ERROR);
    }
    policy_free(policy);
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
    target_open(&attach_command, arguments[0]);
    const char *named = settings_policy(given.policy);
    AUTO_FREE char *policy = named ? settings_absolute(named) : NULL;
    if (policy)
        require_valid_policy(policy);

    /* The user gave the paths of the shim and trace, so resolve them as root, but open neither. */
    given.policy = NULL;
    unsetenv("JNIGUARD_POLICY");
    target_be_root(true);
    char *shim = target.shim ? NULL : shim_path_find();
    settings_export(&given);
    target_be_root(false);
    const char *trace = getenv("JNIGUARD_TRACE");
    if (shim)
        target_require_access(shim, R_OK);
    if (trace && trace[0] == '/')
        require_writable_trace(trace);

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
    send_request(memory_text(&options));
    print_state();
    return STATUS_OK;
}

static int detach(char **arguments)
{
    if (options_parse(&detach_command, NULL, OPTIONS_ANYWHERE, arguments) != 1)
        options_fail(&detach_command, "give one process id");
    target_open(&detach_command, arguments[0]);
    send_request("command=detach");
    print_state();
    return STATUS_OK;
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

    target_open(&status_command, arguments[0]);
    const char *libraries = send_request(holders ? "command=holders" : "command=status");
    (json ? print_json : print_libraries)(libraries);
    return STATUS_OK;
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
