#include "shim/rules/rules.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "shim/process/startup.h"
#include "shim/trace/trace.h"

struct reading {
    struct rules rules;
    struct policy *policy;
    char *path;
    struct text error;
};

/*
 * Reading a policy calls the linker, so a thread that waited here for another could deadlock
 * against the linker's lock. Racing threads each read the file, and the first to finish wins.
 */
static struct reading *_Atomic published;

static _Atomic uint64_t vm_since;

void rules_note_vm(uint64_t since)
{
    atomic_compare_exchange_strong(&vm_since, &(uint64_t){0}, since);
}

uint64_t rules_vm_since(void)
{
    return vm_since;
}

static bool may_pass(int error)
{
    return error == ENOMEM || error == EMFILE || error == ENFILE || error == EINTR ||
           error == EIO || error == EAGAIN || error == ELIBACC /* cJSON would not load */;
}

static bool mode_is(const char *word)
{
    const char *mode = startup_setting("JNIGUARD_MODE");
    return mode && strcasecmp(mode, word) == 0;
}

/* False if the policy could not be read this time but might be the next. */
static bool read_rules(struct reading *reading)
{
    struct rules *rules = &reading->rules;
    const char *named = startup_policy();
    bool lasting = true;
    if (named) {
        reading->path = named[0] ? startup_absolute_path(named) : strdup(named);
        if (reading->path)
            reading->policy = policy_load(reading->path, startup_variable, &reading->error);
        int error = errno;
        if (!reading->path)
            text_addf(&reading->error, "%s: %s", named, strerror(error));
        rules->policy = reading->policy;
        rules->path = reading->path ? reading->path : named;
        rules->broken = !reading->policy;
        lasting = !rules->broken || (!may_pass(error) && !reading->error.failed);
    }
    if (rules->policy) {
        rules->audit = policy_settings(rules->policy)->mode == POLICY_AUDIT;
        rules->one_loader = policy_settings(rules->policy)->one_loader;
    }
    if (startup_setting("JNIGUARD_MODE"))
        rules->audit = mode_is("audit");
    if (rules->audit && rules->one_loader == POLICY_ENFORCE)
        rules->one_loader = POLICY_AUDIT;
    return lasting;
}

static void forget(struct reading *reading)
{
    if (reading->policy)
        policy_free(reading->policy);
    free(reading->path);
    text_free(&reading->error);
}

static void warn_of_faults(const struct reading *reading)
{
    const char *mode = startup_setting("JNIGUARD_MODE");
    if (mode && !mode_is("audit") && !mode_is("enforce"))
        trace_configuration("JNIGUARD_MODE is \"%s\", so the mode is enforce; "
                            "set it to enforce or audit",
                            mode);
    if (reading->rules.broken)
        trace_configuration("the policy cannot be used, so every load %s refused: %s",
                            reading->rules.audit ? "would be" : "is", text_string(&reading->error));
}

static struct rules rules_of(const struct reading *reading, struct text *error)
{
    if (reading->rules.broken && error)
        text_add(error, reading->error.failed ? "out of memory" : text_string(&reading->error));
    struct rules rules = reading->rules;
    if (rules.policy && policy_settings(rules.policy)->jvm_only && !vm_since)
        rules.policy = NULL;
    return rules;
}

struct rules rules_get(struct text *error)
{
    struct reading *winner = published;
    if (winner)
        return rules_of(winner, error);

    struct reading mine = {0};
    bool lasting = read_rules(&mine);
    struct reading *kept = lasting ? malloc(sizeof *kept) : NULL;
    if (!kept) {
        if (mine.policy)
            text_addf(&mine.error, "%s: out of memory", mine.path);
        mine.rules.broken = mine.rules.path != NULL;
        mine.rules.policy = NULL;
        mine.rules.path = startup_policy();
        trace_describe_process(mine.rules.path, mine.rules.audit);
        struct rules passing = rules_of(&mine, error);
        forget(&mine);
        return passing;
    }
    *kept = mine;
    /* Others may write `start` the moment we publish, and our own path is freed if we lose. */
    trace_describe_process(startup_policy(), kept->rules.audit);
    bool won = atomic_compare_exchange_strong(&published, &winner, kept);
    if (won) {
        winner = kept;
    } else {
        forget(kept);
        free(kept);
    }
    trace_describe_process(winner->rules.path, winner->rules.audit);
    if (won)
        warn_of_faults(winner);
    return rules_of(winner, error);
}

bool rules_reload(struct text *error)
{
    struct reading *fresh = calloc(1, sizeof *fresh);
    if (!fresh) {
        if (error)
            text_add(error, "out of memory");
        return false;
    }
    read_rules(fresh);
    if (rules_of(fresh, error).broken) {
        forget(fresh);
        free(fresh);
        return false;
    }
    trace_describe_process(fresh->rules.path, fresh->rules.audit);
    published = fresh;
    return true;
}

bool rules_police(const struct rules *rules, bool jni)
{
    const struct policy_settings *settings = rules->policy ? policy_settings(rules->policy) : NULL;
    return rules->broken || (settings && !settings->allows_all && (jni || !settings->jni_only));
}
