#include "shim/rules/rules.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "shim/process/startup.h"
#include "shim/trace/trace.h"

struct loaded_rules {
    struct rules rules;
    struct policy *policy;
    char *path;
    struct text error;
};

/*
 * Reading a policy loads cJSON, so a thread that holds the linker's lock must not wait for another
 * thread to read it. Racing threads each read the file, and the first to finish publishes its copy.
 */
static struct loaded_rules *_Atomic published;

static _Atomic uint64_t vm_since;

void rules_note_vm(uint64_t since)
{
    atomic_compare_exchange_strong(&vm_since, &(uint64_t){0}, since);
}

uint64_t rules_vm_since(void)
{
    return vm_since;
}

static bool is_transient(int error)
{
    return error == ENOMEM || error == EMFILE || error == ENFILE || error == EINTR ||
           error == EIO || error == EAGAIN || error == ELIBACC /* cJSON failed to load. */;
}

/* Fills in `loaded`. Returns false if the policy could not be read for a transient reason. */
static bool read_rules(struct loaded_rules *loaded)
{
    struct rules *rules = &loaded->rules;
    const char *named = startup_policy();
    bool is_final = true;
    if (named) {
        loaded->path = named[0] ? startup_absolute_path(named) : strdup(named);
        if (loaded->path)
            loaded->policy = policy_load(loaded->path, startup_variable, &loaded->error);
        int error = errno;
        if (!loaded->path)
            text_addf(&loaded->error, "%s: %s", named, strerror(error));
        rules->policy = loaded->policy;
        rules->path = loaded->path ? loaded->path : named;
        rules->broken = !loaded->policy;
        is_final = !rules->broken || (!is_transient(error) && !loaded->error.failed);
    }
    if (rules->policy) {
        rules->audit = policy_settings(rules->policy)->mode == POLICY_AUDIT;
        rules->one_loader = policy_settings(rules->policy)->one_loader;
    }
    if (startup_setting("JNIGUARD_MODE"))
        rules->audit = startup_setting_is("JNIGUARD_MODE", "audit");
    if (rules->audit && rules->one_loader == POLICY_ENFORCE)
        rules->one_loader = POLICY_AUDIT;
    return is_final;
}

static void free_loaded_rules(struct loaded_rules *loaded)
{
    if (loaded->policy)
        policy_free(loaded->policy);
    free(loaded->path);
    text_free(&loaded->error);
}

static void warn_of_bad_settings(const struct loaded_rules *loaded)
{
    const char *mode = startup_setting("JNIGUARD_MODE");
    if (mode && !startup_setting_is("JNIGUARD_MODE", "audit enforce"))
        trace_configuration("JNIGUARD_MODE is \"%s\", so the mode is enforce; "
                            "set it to enforce or audit",
                            mode);
    if (loaded->rules.broken)
        trace_configuration("the policy cannot be used, so every load %s refused: %s",
                            loaded->rules.audit ? "would be" : "is", text_string(&loaded->error));
}

static struct rules rules_of(const struct loaded_rules *loaded, struct text *error)
{
    if (loaded->rules.broken && error)
        text_add(error, loaded->error.failed ? "out of memory" : text_string(&loaded->error));
    struct rules rules = loaded->rules;
    if (rules.policy && policy_settings(rules.policy)->jvm_only && !vm_since)
        rules.policy = NULL;
    return rules;
}

struct rules rules_get(struct text *error)
{
    struct loaded_rules *winner = published;
    if (winner)
        return rules_of(winner, error);

    struct loaded_rules mine = {0};
    bool is_final = read_rules(&mine);
    /*
     * Another thread may write the `start` record as soon as rules are published. mine.path is
     * freed unless the calling thread wins the race, so name the policy as the variable does.
     */
    trace_describe_process(startup_policy(), mine.rules.audit);
    struct loaded_rules *kept = is_final ? malloc(sizeof *kept) : NULL;
    if (!kept) {
        /* Rules that cannot be kept fail closed for the current load only. */
        if (mine.policy)
            text_addf(&mine.error, "%s: out of memory", mine.path);
        mine.rules.broken = mine.rules.path != NULL;
        mine.rules.policy = NULL;
        mine.rules.path = startup_policy();
        struct rules temporary = rules_of(&mine, error);
        free_loaded_rules(&mine);
        return temporary;
    }
    *kept = mine;
    bool won = atomic_compare_exchange_strong(&published, &winner, kept);
    if (won) {
        winner = kept;
    } else {
        free_loaded_rules(kept);
        free(kept);
    }
    trace_describe_process(winner->rules.path, winner->rules.audit);
    if (won)
        warn_of_bad_settings(winner);
    return rules_of(winner, error);
}

bool rules_reload(struct text *error)
{
    struct loaded_rules *fresh = calloc(1, sizeof *fresh);
    if (!fresh) {
        if (error)
            text_add(error, "out of memory");
        return false;
    }
    read_rules(fresh);
    if (rules_of(fresh, error).broken) {
        free_loaded_rules(fresh);
        free(fresh);
        return false;
    }
    trace_describe_process(fresh->rules.path, fresh->rules.audit);
    published = fresh;
    return true;
}

bool rules_can_deny(const struct rules *rules, bool jni)
{
    const struct policy_settings *settings = rules->policy ? policy_settings(rules->policy) : NULL;
    return rules->broken || (settings && !settings->allows_all && (jni || !settings->jni_only));
}
