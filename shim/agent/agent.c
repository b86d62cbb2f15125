/* Makes the shim a JVMTI agent, for -agentpath and for the commands attach, detach and status. The
 * VM runs one agent call at a time. */
#include <dlfcn.h>
#include <fcntl.h>
#include <jvmti.h>
#include <time.h>

#include "lib/base/cleanup.h"
#include "lib/base/escape.h"
#include "lib/base/string_util.h"
#include "lib/formats/json_out.h"
#include "shim/agent/existing_libraries.h"
#include "shim/agent/install_hooks.h"
#include "shim/agent/unowned_libraries.h"
#include "shim/hooks/hooks.h"
#include "shim/linker/linker.h"
#include "shim/load/late.h"
#include "shim/process/startup.h"
#include "shim/registry/active_loads.h"
#include "shim/rules/rules.h"
#include "shim/trace/record.h"
#include "shim/trace/sink.h"
#include "shim/trace/trace.h"
#include "shim/vm/common/java.h"
#include "shim/vm/hotspot/holders.h"

/* These settings keep a detached shim from refusing or writing anything, even in a load that is
 * already running. */
static const char detached_settings[] =
    "JNIGUARD_POLICY=\0JNIGUARD_MODE=audit\0JNIGUARD_TRACE=off\0";

static bool hooked_by_agent;

struct agent_options {
    struct text settings; /* "JNIGUARD_NAME=value" strings, each with its NUL */
    char *command; /* attach, detach, status or holders; only the jniguard command gives one */
    char *reply;   /* the file in which the jniguard command expects the answer, or NULL */
};

static const struct setting_option {
    char key[8];
    char variable[20];
    char choices[2][8];
} setting_options[] = {
    {"policy", "JNIGUARD_POLICY", {""}},         {"mode", "JNIGUARD_MODE", {"enforce", "audit"}},
    {"trace", "JNIGUARD_TRACE", {""}},           {"format", "JNIGUARD_FORMAT", {"json", "text"}},
    {"verbose", "JNIGUARD_VERBOSE", {"1", "0"}}, {"quiet", "JNIGUARD_QUIET", {"1", "0"}},
};

/* Returns the text up to the next comma. A backslash makes the next character literal. */
static char *next_item(const char **options)
{
    struct text item = {0};
    const char *at = *options;
    for (; *at && *at != ','; at++) {
        at += at[0] == '\\' && at[1];
        text_add_bytes(&item, at, 1);
    }
    *options = *at ? at + 1 : at;
    return text_take(&item);
}

static bool parse_setting(const struct setting_option *option, const char *value, struct text *out,
                          struct text *error)
{
    const char *one = option->choices[0], *other = option->choices[1];
    if (one[0] && value[0] && !equals(value, one) && !equals(value, other)) {
        text_addf(error, "the option %s is \"%s\"; use %s or %s", option->key, value, one, other);
        return false;
    }
    EACH_STRING (setting, out->failed ? NULL : out->data) {
        if (starts_with(setting, option->variable)) {
            text_addf(error, "the option %s is given twice; give it once", option->key);
            return false;
        }
    }
    text_addf(out, "%s=%s", option->variable, value);
    text_add_bytes(out, "", 1);
    return true;
}

static bool parse_item(char *item, struct agent_options *parsed, struct text *error)
{
    char *value = strchr(item, '=');
    if (value)
        *value++ = '\0';
    for (size_t i = 0; value && i < COUNT_OF(setting_options); i++)
        if (strcmp(item, setting_options[i].key) == 0)
            return parse_setting(&setting_options[i], value, &parsed->settings, error);
    char **word = strcmp(item, "command") == 0 ? &parsed->command
                  : strcmp(item, "reply") == 0 ? &parsed->reply
                                               : NULL;
    if (!value || !word || *word) {
        text_addf(
            error,
            "\"%s\" is not an option; use policy=, mode=, trace=, format=, verbose= or quiet=, "
            "separated by commas",
            item);
        return false;
    }
    *word = strdup(value);
    return *word != NULL;
}

/* Parses options such as "policy=FILE,mode=audit". On failure, adds the cause to `error`. */
static bool parse_options(const char *text, struct agent_options *parsed, struct text *error)
{
    bool valid = true;
    while (valid && text && *text) {
        AUTO_FREE char *item = next_item(&text);
        valid = item && parse_item(item, parsed, error);
    }
    /* An empty policy means "no policy" only from the jniguard command, which asks for a reply. */
    EACH_STRING (setting, valid && !parsed->reply ? parsed->settings.data : NULL)
        if (equals(setting, "JNIGUARD_POLICY="))
            text_add(error, "the option policy is empty; name a file, or leave the option out");
    valid = valid && !parsed->settings.failed && error->length == 0;
    if (!valid && error->length == 0)
        text_add(error, "out of memory");
    return valid;
}

static void free_options(struct agent_options *parsed)
{
    text_free(&parsed->settings);
    free(parsed->command);
    free(parsed->reply);
}

/* Returns the dynamic section of the jniguard that is preloaded, or NULL. */
static const void *preloaded_shim(void)
{
    void *global_scope = linker_real_dlopen(NULL, RTLD_LAZY);
    void *found = global_scope ? linker_real_dlsym(global_scope, "jniguard_end_load") : NULL;
    linker_error();
    return found ? image_dynamic_at(found) : NULL;
}

static bool is_hooked(void)
{
    return hooked_by_agent || preloaded_shim() == image_of_shim().dynamic;
}

static bool is_active(void)
{
    return is_hooked() && !hooks_pass_through;
}

static void use_settings(const char *settings)
{
    startup_override(settings);
    trace_restart();
}

static void detach(void)
{
    hooks_pass_through = true;
    late_pause(true);
    use_settings(detached_settings);
    rules_reload(NULL);
}

/* Sleeps long enough for a running load to get from one hook to the next. */
static void wait_for_running_loads(void)
{
    nanosleep(&(struct timespec){.tv_nsec = 50000000}, NULL);
}

static bool hook_vm(JNIEnv *env, struct text *error)
{
    if (preloaded_shim()) {
        text_add(error, "another copy of jniguard is preloaded in this process; use that one");
        return false;
    }
    hooked_by_agent = install_hooks(env);
    if (!hooked_by_agent)
        text_add(error, "this VM does not load libraries as HotSpot 8 to 25 do, so nothing is "
                        "traced; start it with LD_PRELOAD instead");
    return hooked_by_agent;
}

/* Installs the hooks, and lets loads pass until all are in place. A load that only some hooks saw
 * would be judged without its class. */
static bool attach(JavaVM *vm, JNIEnv *env, struct agent_options *options, struct text *error)
{
    hooks_pass_through = true;
    late_pause(true);
    use_settings(text_take(&options->settings));
    if (!rules_reload(error) || (!is_hooked() && !hook_vm(env, error))) {
        detach();
        return false;
    }
    wait_for_running_loads();
    uint64_t last_load_id = trace_last_load_id();
    hooks_pass_through = false;
    wait_for_running_loads();
    late_pause(false);
    existing_libraries_register(vm, env, last_load_id);
    return true;
}

static bool would_change_settings(const struct agent_options *options)
{
    EACH_STRING (setting, options->settings.data) {
        const char *value = strchr(setting, '=') + 1;
        AUTO_FREE char *name = strndup(setting, strcspn(setting, "="));
        if (value[0] && (!name || !equals(startup_setting(name), value)))
            return true;
    }
    return false;
}

/* Runs the command in `options`, and returns the value for "result" in the reply. */
static const char *run_command(JavaVM *vm, JNIEnv *env, struct agent_options *options,
                               struct text *error)
{
    const char *command = options->command ? options->command : "attach";
    if (is_in_list(command, "status holders", " "))
        return "done";
    if (strcmp(command, "detach") == 0) {
        bool was_active = is_active();
        detach();
        return was_active ? "done" : "already";
    }
    if (strcmp(command, "attach") != 0)
        text_addf(error, "the jniguard in this process has no command \"%s\"", command);
    else if (!is_active())
        return attach(vm, env, options, error) ? "done" : "failed";
    else if (!would_change_settings(options))
        return "already";
    else
        text_add(error, "jniguard is already active in this process with other settings; "
                        "detach it first");
    return "failed";
}

/* A listed_library holds a registry entry for the status reply. Its file is examined only after the
 * lock is released, because the file may be on a server that hangs. */
struct listed_library {
    struct registry_entry *entry;
    enum onload_result onload;
};

static void list_entry(void *context, const struct registry_entry *entry)
{
    struct text *listing = context; /* an array of struct listed_library */
    struct listed_library item = {(struct registry_entry *)entry, entry->onload};
    text_add_bytes(listing, (const char *)&item, sizeof item);
    if (!listing->failed)
        registry_retain(item.entry);
}

static const char *state_of_file(const struct registry_facts *facts)
{
    struct file_stamp stamp = {0};
    struct file_id id = file_id_at_path(facts->path, &stamp);
    if (id.inode == 0)
        return errno == ENOENT || errno == ENOTDIR ? "deleted" : "unknown";
    if (!file_id_equal(&id, &facts->key.file))
        return "replaced";
    return file_was_rewritten(&facts->stamp, &stamp) ? "changed" : "unchanged";
}

struct call_search {
    uint64_t load_id;
    struct text *out;
};

static void add_call(void *context, const struct active_load *load)
{
    const struct call_search *search = context;
    if (load->load_id == search->load_id && load->call[0])
        json_out_string(search->out, "jni_call", load->call);
}

/* Adds a library's line. `onload` is NULL if no class loader owns the library. */
static void add_library(struct text *out, const struct registry_facts *facts, const char *api,
                        const char *onload, const struct holder *holder)
{
    text_add(out, "{");
    json_out_number(out, "id", facts->load_id ? (int64_t)facts->load_id : INT64_MIN);
    json_out_string(out, "kind", onload ? "jni" : "plain");
    json_out_string_if(out, "api", api);
    json_out_path(out, facts->path);
    record_loader(out, "loader", facts->owner);
    json_out_string(out, "class", facts->class_name);
    if (facts->loaded_at)
        json_out_time(out, "ts", facts->loaded_at);
    else
        json_out_string(out, "ts", NULL);
    json_out_string(out, "onload", onload);
    active_load_each(add_call, &(struct call_search){facts->load_id, out});
    json_out_string(out, "file", state_of_file(facts));
    AUTO_TEXT struct text words = {0};
    if (holder->kind != HOLDER_UNKNOWN)
        diagnose_add_holder(&words, holder);
    json_out_string_if(out, "holder", words.data);
    text_add(out, "}\n");
}

static void add_unowned(void *out, const struct registry_facts *facts, const char *api,
                        UNUSED const void *dynamic)
{
    add_library(out, facts, api, NULL, &(struct holder){HOLDER_UNKNOWN});
}

/* Searches the heap for the holder of each owner, unless `env` is NULL. */
static void add_libraries(struct text *out, JNIEnv *env)
{
    AUTO_TEXT struct text listing = {0};
    registry_each(list_entry, &listing);
    const struct listed_library *items = (const void *)listing.data;
    size_t count = listing.length / sizeof *items;
    struct holder holder = {HOLDER_UNKNOWN};
    for (size_t i = 0; i < count; i++) {
        const struct registry_facts *facts = &items[i].entry->facts;
        if (env && (i == 0 || facts->owner != items[i - 1].entry->facts.owner))
            holder = holders_find(env, facts->owner);
        add_library(out, facts, NULL, registry_onload_name(items[i].onload), &holder);
    }
    for (size_t i = 0; i < count; i++)
        registry_release(items[i].entry);
    unowned_libraries_each(false, add_unowned, out);
    out->failed |= listing.failed;
}

static void add_summary(struct text *out, const char *result, const char *error)
{
    bool active = is_active();
    struct rules rules = active ? rules_get(NULL) : (struct rules){0};
    const char *trace = startup_setting("JNIGUARD_TRACE");
    text_add(out, "{\"v\":1");
    json_out_string(out, "result", result);
    json_out_string(out, "error", error);
    json_out_string(out, "version", JNIGUARD_VERSION);
    json_out_string(out, "state",
                    !active           ? "detached"
                    : hooked_by_agent ? "attached"
                                      : "preloaded");
    json_out_string(out, "policy", rules.path);
    json_out_string(out, "mode", !active ? NULL : rules.audit ? "audit" : "enforce");
    json_out_string(out, "trace", !active ? NULL : trace ? trace : "stderr");
    text_add(out, "}\n");
}

/* Writes JSON Lines to the empty file that the jniguard command created: a summary, and then each
 * library. A final blank line shows that the reply is complete. */
static void reply(JNIEnv *env, const struct agent_options *options, const char *result,
                  const char *error)
{
    AUTO_TEXT struct text out = {0};
    add_summary(&out, result, error);
    add_libraries(&out, equals(options->command, "holders") ? env : NULL);
    text_add(&out, "\n");
    AUTO_CLOSE int fd =
        open(options->reply, O_WRONLY | O_CLOEXEC | O_NOFOLLOW | O_NOCTTY | O_NONBLOCK);
    struct stat status;
    if (fd >= 0 && !out.failed && fstat(fd, &status) == 0 && S_ISREG(status.st_mode) &&
        status.st_size == 0)
        (void)!write(fd, out.data, out.length);
}

static void print_error(const struct text *error)
{
    AUTO_TEXT struct text line = {0};
    text_add(&line, "jniguard: ");
    escape_line(&line, text_string(error));
    text_add(&line, "\n");
    sink_write_notice(&line);
}

JNIEXPORT jint JNICALL Agent_OnAttach(JavaVM *vm, char *text, UNUSED void *reserved)
{
    JNIEnv *env;
    if ((*vm)->GetEnv(vm, (void **)&env, JNI_VERSION_1_6) != JNI_OK || !java_frame_begin(env))
        return JNI_ERR;
    struct agent_options options = {0};
    AUTO_TEXT struct text error = {0};
    const char *result =
        parse_options(text, &options, &error) ? run_command(vm, env, &options, &error) : "failed";
    bool must_print = error.length > 0 && !options.reply;
    if (options.reply)
        reply(env, &options, result, error.length > 0 ? error.data : NULL);
    if (must_print)
        print_error(&error);
    free_options(&options);
    java_frame_end(env);
    return must_print ? JNI_ERR : JNI_OK;
}

/* Handles -agentpath. No native method is bound yet, so the dlsym hook will wrap them all.
 * Returning JNI_ERR stops the VM from starting. */
JNIEXPORT jint JNICALL Agent_OnLoad(UNUSED JavaVM *vm, char *text, UNUSED void *reserved)
{
    struct agent_options options = {0};
    AUTO_TEXT struct text error = {0};
    bool ready = parse_options(text, &options, &error);
    if (ready && options.settings.length > 0)
        use_settings(text_take(&options.settings));
    ready = ready && rules_reload(&error) && (is_hooked() || hook_vm(NULL, &error));
    if (!ready)
        print_error(&error);
    else if (hooked_by_agent)
        late_include_after_vm();
    free_options(&options);
    return ready ? JNI_OK : JNI_ERR;
}
