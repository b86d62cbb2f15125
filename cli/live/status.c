/* jniguard status: the registry of a running JVM. */
#include <stdlib.h>
#include <string.h>

#include "cli/common/console.h"
#include "cli/live/reply.h"
#include "cli/trace/json.h"
#include "lib/base/escape.h"

struct library {
    const char *path;
    const char *class_name;
    const char *onload;
    const char *file;
    const char *loader_name;
    const char *loader_class;
    int64_t loader_id;
};

static void read_loader(char *start, struct library *library)
{
    struct json_walk walk = json_enter(start, '{');
    for (struct json_value key, value; json_next(&walk, &key, &value);) {
        if (json_is(key, "id"))
            library->loader_id = json_integer(value, 0);
        else if (json_is(key, "name"))
            library->loader_name = json_string(value);
        else if (json_is(key, "class"))
            library->loader_class = json_string(value);
    }
}

static struct library read_library(char *line)
{
    struct library library = {0};
    struct json_walk walk = json_enter(line, '{');
    for (struct json_value key, value; json_next(&walk, &key, &value);) {
        if (json_is(key, "path"))
            library.path = json_string(value);
        else if (json_is(key, "class"))
            library.class_name = json_string(value);
        else if (json_is(key, "onload"))
            library.onload = json_string(value);
        else if (json_is(key, "file"))
            library.file = json_string(value);
        else if (json_is(key, "loader"))
            read_loader(value.start, &library);
    }
    return library;
}

static const char *or_unknown(const char *word)
{
    return word ? word : "unknown";
}

static void print_library(const struct library *library)
{
    const char *onload = or_unknown(library->onload);
    const char *file = or_unknown(library->file);
    bool is_fine = strcmp(onload, "ok") == 0 || strcmp(onload, "absent") == 0;
    console_line(library->loader_id ? STYLE_STRONG : STYLE_FAINT, "  %s",
                 or_unknown(library->path));
    console_print(STYLE_PLAIN, "    owner %s#%lld",
                  or_unknown(library->loader_name ? library->loader_name : library->loader_class),
                  (long long)library->loader_id);
    if (library->class_name)
        console_print(STYLE_PLAIN, " (%s)", library->class_name);
    console_print(STYLE_PLAIN, ", JNI_OnLoad ");
    console_print(is_fine ? STYLE_GOOD : STYLE_WARNING, "%s", onload);
    console_print(STYLE_PLAIN, ", file ");
    console_line(strcmp(file, "unchanged") == 0 ? STYLE_GOOD : STYLE_WARNING, "%s", file);
}

static void print_text(const struct target *target, const struct reply *reply)
{
    reply_print_summary(target, reply);
    if (reply->libraries[0] == '\n')
        console_line(STYLE_PLAIN, "  no JNI library is loaded");
    for (char *line = reply->libraries; *line != '\n';) {
        char *next = strchr(line, '\n') + 1;
        struct library library = read_library(line);
        print_library(&library);
        line = next;
    }
}

static void add_field(struct text *out, const char *key, const char *value)
{
    text_addf(out, ",\"%s\":", key);
    escape_json(out, value);
}

static void print_json(const struct target *target, const struct reply *reply)
{
    AUTO_TEXT struct text out = {0};
    text_addf(&out, "{\"v\":1,\"pid\":%ld", (long)target->pid);
    add_field(&out, "version", reply->version);
    add_field(&out, "state", reply->state);
    add_field(&out, "policy", reply->policy);
    add_field(&out, "mode", reply->mode);
    add_field(&out, "trace", reply->trace);
    text_add(&out, ",\"libraries\":[");
    for (const char *line = reply->libraries; *line != '\n'; line = strchr(line, '\n') + 1) {
        text_add(&out, line == reply->libraries ? "" : ",");
        text_add_bytes(&out, line, strcspn(line, "\n"));
    }
    text_add(&out, "]}\n");
    console_write(&out);
}

static int status(char **arguments)
{
    const char *format = NULL;
    const struct option_spec specs[] = {{"format", .value = &format}, {0}};
    if (options_parse(&status_command, specs, OPTIONS_ANYWHERE, arguments) != 1)
        options_fail(&status_command, "give one process id");
    bool json = format && strcmp(format, "json") == 0;
    if (format && !json && strcmp(format, "text") != 0)
        options_fail(&status_command, "'%s' is not a format; use text or json", format);

    struct target target = target_open(&status_command, arguments[0]);
    struct reply reply = reply_from_resident(&target, "command=status");
    (json ? print_json : print_text)(&target, &reply);
    text_free(&reply.text);
    free(target.shim);
    return STATUS_OK;
}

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
