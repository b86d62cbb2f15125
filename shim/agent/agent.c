/*
 * The shim as a JVMTI agent: -agentpath at start, or attach, detach and status later. The VM runs
 * one of these at a time.
 */
#include <dlfcn.h>
#include <fcntl.h>
#include <jvmti.h>
#include <string.h>
#include <time.h>

#include "lib/base/cleanup.h"
#include "lib/base/escape.h"
#include "lib/base/words.h"
#include "lib/formats/json_out.h"
#include "shim/agent/existing_libraries.h"
#include "shim/agent/imports.h"
#include "shim/agent/natives.h"
#include "shim/agent/options.h"
#include "shim/agent/status.h"
#include "shim/hooks/hooks.h"
#include "shim/linker/linker.h"
#include "shim/load/late.h"
#include "shim/process/startup.h"
#include "shim/rules/rules.h"
#include "shim/trace/sink.h"
#include "shim/trace/trace.h"
#include "shim/vm/common/java.h"

/* Nothing is refused or written, even by a load that is under way or by a hook that stays on. */
static const char detached_settings[] =
    "JNIGUARD_POLICY=\0JNIGUARD_MODE=audit\0JNIGUARD_TRACE=off\0";

static bool hooked_by_agent;

enum presence {
    NOT_PRELOADED,
    PRELOADED,
    OTHER_COPY_PRELOADED,
};

static enum presence presence(void)
{
    void *global_scope = linker_own_open(NULL, RTLD_LAZY);
    void *found = global_scope ? linker_own_symbol(global_scope, "jniguard_end_load") : NULL;
    linker_error();
    if (!found)
        return NOT_PRELOADED;
    return image_dynamic_at(found) == image_dynamic_at(presence) ? PRELOADED : OTHER_COPY_PRELOADED;
}

static bool is_hooked(void)
{
    return hooked_by_agent || presence() == PRELOADED;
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

/* Long enough for a load that is under way to get from one of our hooks to the next. */
static void let_loads_advance(void)
{
    nanosleep(&(struct timespec){.tv_nsec = 50000000}, NULL);
}

static bool hook_vm(JNIEnv *env, struct text *error)
{
    if (presence() == OTHER_COPY_PRELOADED) {
        text_add(error, "another copy of jniguard is preloaded in this process; use that one");
        return false;
    }
    hooked_by_agent = imports_redirect_all() && (!env || natives_rebind(env));
    if (!hooked_by_agent)
        text_add(error, "this VM does not load libraries as HotSpot 8 to 25 do, so nothing is "
                        "traced; start it with LD_PRELOAD instead");
    return hooked_by_agent;
}

/* Loads pass until all is in place: one that was seen by half would be judged with no class. */
static bool attach(JavaVM *vm, JNIEnv *env, struct agent_options *options, struct text *error)
{
    hooks_pass_through = true;
    late_pause(true);
    use_settings(text_take(&options->settings));
    if (!rules_reload(error) || (!is_hooked() && !hook_vm(env, error))) {
        detach();
        return false;
    }
    let_loads_advance();
    hooks_pass_through = false;
    let_loads_advance();
    late_pause(false);
    census_take(vm, env);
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

/* Returns the word for the reply's "result". */
static const char *obey(JavaVM *vm, JNIEnv *env, struct agent_options *options, struct text *error)
{
    const char *command = options->command ? options->command : "attach";
    if (strcmp(command, "status") == 0)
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
        text_add(error, "jniguard is already at work there with other settings, which stay; "
                        "detach it first");
    return "failed";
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

/* The command made the file. A reply that cannot be written whole lacks its closing blank line. */
static void reply(const struct agent_options *options, const char *result, const char *error)
{
    AUTO_TEXT struct text out = {0};
    add_summary(&out, result, error);
    status_add_libraries(&out);
    text_add(&out, "\n");
    AUTO_CLOSE int fd =
        open(options->reply, O_WRONLY | O_CLOEXEC | O_NOFOLLOW | O_NOCTTY | O_NONBLOCK);
    struct stat status;
    if (fd >= 0 && !out.failed && fstat(fd, &status) == 0 && S_ISREG(status.st_mode) &&
        status.st_size == 0)
        (void)!write(fd, out.data, out.length);
}

static void complain(const struct text *error)
{
    AUTO_TEXT struct text line = {0};
    text_add(&line, "jniguard: ");
    escape_line(&line, text_string(error));
    text_add(&line, "\n");
    sink_complain(&line);
}

JNIEXPORT jint JNICALL Agent_OnAttach(JavaVM *vm, char *text, UNUSED void *reserved)
{
    JNIEnv *env;
    if ((*vm)->GetEnv(vm, (void **)&env, JNI_VERSION_1_6) != JNI_OK || !java_frame_begin(env))
        return JNI_ERR;
    struct agent_options options = {0};
    AUTO_TEXT struct text error = {0};
    const char *result =
        agent_options_parse(text, &options, &error) ? obey(vm, env, &options, &error) : "failed";
    bool unheard = error.length > 0 && !options.reply;
    if (options.reply)
        reply(&options, result, error.length > 0 ? error.data : NULL);
    if (unheard)
        complain(&error);
    agent_options_free(&options);
    java_frame_end(env);
    return unheard ? JNI_ERR : JNI_OK;
}

/* No native method is bound yet, so the dlsym hook does the rest. JNI_ERR stops the VM starting. */
JNIEXPORT jint JNICALL Agent_OnLoad(UNUSED JavaVM *vm, char *text, UNUSED void *reserved)
{
    struct agent_options options = {0};
    AUTO_TEXT struct text error = {0};
    bool ready = agent_options_parse(text, &options, &error);
    if (ready && options.settings.length > 0)
        use_settings(text_take(&options.settings));
    ready = ready && rules_reload(&error) && (is_hooked() || hook_vm(NULL, &error));
    if (!ready)
        complain(&error);
    else if (hooked_by_agent)
        late_distrust_after_vm();
    agent_options_free(&options);
    return ready ? JNI_OK : JNI_ERR;
}
