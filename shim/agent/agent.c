/* Makes the shim a JVMTI agent, for -agentpath and for the commands attach, detach and status. The
 * VM runs one agent call at a time. */
#include <dlfcn.h>
#include <fcntl.h>
#include <jvmti.h>
#include <time.h>

#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "lib/formats/json_out.h"
#include "shim/agent/existing_libraries.h"
#include "shim/agent/install_hooks.h"
#include "shim/hooks/hooks.h"
#include "shim/linker/linker.h"
#include "shim/load/late.h"
#include "shim/process/lock.h"
#include "shim/process/startup.h"
#include "shim/registry/active_loads.h"
#include "shim/rules/rules.h"
#include "shim/trace/record.h"
#include "shim/trace/trace.h"
#include "shim/vm/common/java.h"
#include "shim/vm/hotspot/holders.h"

/* These settings keep a detached shim from refusing or writing anything, even in a load that is
 * already running. */
static const char detached_settings[] =
    "JNIGUARD_POLICY=\0JNIGUARD_MODE=audit\0JNIGUARD_TRACE=off\0";

static bool hooked_by_agent;

/* Only the jniguard command gives the first two options. Each of the others sets a variable. */
enum {
    OPTION_COMMAND, /* attach, detach, status or holders */
    OPTION_REPLY,   /* the file in which the command expects the answer */
    OPTION_POLICY,
};

static const struct option {
    char key[8];
    char variable[20];
    char choices[2][8];
} known_options[] = {
    [OPTION_COMMAND] = {"command"},
    [OPTION_REPLY] = {"reply"},
    [OPTION_POLICY] = {"policy", "JNIGUARD_POLICY"},
    {"mode", "JNIGUARD_MODE", {"enforce", "audit"}},
    {"trace", "JNIGUARD_TRACE"},
    {"format", "JNIGUARD_FORMAT", {"json", "text"}},
    {"verbose", "JNIGUARD_VERBOSE", {"1", "0"}},
    {"quiet", "JNIGUARD_QUIET", {"1", "0"}},
};

struct agent_options {
    char *copy;                                  /* the options, cut up in place */
    const char *values[COUNT_OF(known_options)]; /* each is in `copy`, or NULL if not given */
    struct text settings; /* "JNIGUARD_NAME=value" strings, each with its NUL */
};

/* Cuts off the text up to the next comma. A backslash makes the next character literal. */
static char *next_item(char **rest)
{
    char *item = *rest, *end = item, *at = item;
    for (; *at && *at != ','; at++) {
        at += at[0] == '\\' && at[1];
        *end++ = *at;
    }
    *rest = *at ? at + 1 : at;
    *end = '\0';
    return item;
}

static void parse_item(char *item, struct agent_options *parsed, struct text *error)
{
    const char *key = strsep(&item, "="), *value = item;
    size_t index = 0;
    while (index < COUNT_OF(known_options) && !equals(key, known_options[index].key))
        index++;
    if (!value || index == COUNT_OF(known_options)) {
        text_addf(error,
                  "\"%s\" is not an option; use policy=, mode=, trace=, format=, verbose= or "
                  "quiet=, separated by commas",
                  key);
        return;
    }
    const struct option *option = &known_options[index];
    const char *one = option->choices[0], *other = option->choices[1];
    if (one[0] && value[0] && !equals(value, one) && !equals(value, other))
        text_addf(error, "the option %s is \"%s\"; use %s or %s", key, value, one, other);
    else if (parsed->values[index])
        text_addf(error, "the option %s is given twice; give it once", key);
    else
        parsed->values[index] = value;
    if (option->variable[0])
        text_addf(&parsed->settings, "%s=%s%c", option->variable, value, '\0');
}

/* Parses options such as "policy=FILE,mode=audit". On failure, adds the cause to `error`. */
static bool parse_options(const char *text, struct agent_options *parsed, struct text *error)
{
    char *rest = parsed->copy = strdup(text ? text : "");
    while (rest && *rest && !error->data && !error->failed)
        parse_item(next_item(&rest), parsed, error);
    if (error->data)
        return false;
    /* An empty policy means "no policy" only from the jniguard command, which asks for a reply. */
    if (equals(parsed->values[OPTION_POLICY], "") && !parsed->values[OPTION_REPLY])
        text_add(error, "the option policy is empty; name a file, or leave the option out");
    else if (!rest || parsed->settings.failed)
        text_add(error, "out of memory");
    return !error->data && !error->failed;
}

static void free_options(struct agent_options *parsed)
{
    text_free(&parsed->settings);
    free(parsed->copy);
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
    for (size_t i = OPTION_POLICY; i < COUNT_OF(known_options); i++) {
        const char *value = options->values[i];
        if (value && value[0] && !equals(startup_setting(known_options[i].variable), value))
            return true;
    }
    return false;
}

/* Runs the command in `options`, and returns the value for "result" in the reply. */
static const char *run_command(JavaVM *vm, JNIEnv *env, struct agent_options *options,
                               struct text *error)
{
    const char *given = options->values[OPTION_COMMAND];
    const char *command = given ? given : "attach";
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

/* Call with no lock held, because the file may be on a server that hangs. */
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
    lock_take();
    for (const struct active_load *load = NULL; (load = active_load_next(load));)
        if (load->load_id == facts->load_id && load->call[0])
            json_out_string(out, "jni_call", load->call);
    lock_release();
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
    AUTO_FREE struct registry_entry **entries = registry_list(true);
    out->failed |= !entries;
    struct holder holder = {HOLDER_UNKNOWN};
    for (size_t i = 0; entries && entries[i]; i++) {
        const struct registry_facts *facts = &entries[i]->facts;
        if (env && (i == 0 || facts->owner != entries[i - 1]->facts.owner))
            holder = holders_find(env, facts->owner);
        add_library(out, facts, NULL, registry_onload_name(entries[i]->onload), &holder);
    }
    for (size_t i = 0; entries && entries[i]; i++)
        registry_release(entries[i]);
    existing_libraries_each_unowned(false, add_unowned, out);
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
    add_libraries(&out, equals(options->values[OPTION_COMMAND], "holders") ? env : NULL);
    text_add(&out, "\n");
    AUTO_CLOSE int fd = open(options->values[OPTION_REPLY],
                             O_WRONLY | O_CLOEXEC | O_NOFOLLOW | O_NOCTTY | O_NONBLOCK);
    struct stat status;
    if (fd >= 0 && !out.failed && fstat(fd, &status) == 0 && S_ISREG(status.st_mode) &&
        status.st_size == 0)
        (void)!write(fd, out.data, out.length);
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
    bool must_print = error.length > 0 && !options.values[OPTION_REPLY];
    if (options.values[OPTION_REPLY])
        reply(env, &options, result, error.length > 0 ? error.data : NULL);
    if (must_print)
        sink_write_notice(text_string(&error));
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
        sink_write_notice(text_string(&error));
    else if (hooked_by_agent)
        late_include_after_vm();
    free_options(&options);
    return ready ? JNI_OK : JNI_ERR;
}
