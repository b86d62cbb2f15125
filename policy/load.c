/* Loads a policy: reads its top-level settings, and passes its two lists of rules to rules.c. */
#include <stdlib.h>

#include "policy/rules.h"

static bool read_settings(struct policy_source *source, const cJSON *root,
                          struct policy_settings *settings)
{
    const cJSON *mode = json_member(root, "mode");
    const cJSON *one_loader = json_member(root, "one_loader");
    const cJSON *scope = json_member(root, "scope");
    const cJSON *processes = json_member(root, "processes");
    const cJSON *writers = json_member(root, "other_writers");
    const cJSON *strict = json_member(root, "strict");
    *settings = (struct policy_settings){
        .mode = json_is_choice(mode, "audit") ? POLICY_AUDIT : POLICY_ENFORCE,
        .one_loader = json_is_choice(one_loader, "audit") ? POLICY_AUDIT
                      : json_is_choice(one_loader, "off") ? POLICY_OFF
                                                          : POLICY_ENFORCE,
        .jni_only = json_is_choice(scope, "jni"),
        .jvm_only = json_is_choice(processes, "jvm"),
        .other_writers = json_is_choice(writers, "warn")   ? WRITERS_WARN
                         : json_is_choice(writers, "deny") ? WRITERS_DENY
                                                           : WRITERS_DENY_PUBLIC,
        .strict = strict && strict->type == cJSON_True,
    };
    return json_check_choice(source, mode, "enforce audit") &&
           json_check_choice(source, one_loader, "enforce audit off") &&
           json_check_choice(source, scope, "all jni") &&
           json_check_choice(source, processes, "all jvm") &&
           json_check_choice(source, writers, "deny_public warn deny") &&
           json_check_type(source, strict, cJSON_True | cJSON_False, "true or false") &&
           json_check_type(source, json_member(root, "$schema"), cJSON_String, "a string");
}

static bool read_policy(struct policy *policy, struct policy_source *source, const cJSON *root)
{
    static const char keys[] =
        "allow deny mode scope processes one_loader other_writers strict version $schema";
    struct policy_settings *settings = &policy->settings;
    /* Check the version first, because a later version may have keys that are unknown here. */
    const cJSON *version = json_member(root, "version");
    if (!json_check_type(source, version, cJSON_Number, "the number 1"))
        return false;
    if (version && version->valuedouble != 1)
        return json_fail(source, version,
                         "unsupported version; this jniguard reads only \"version\": 1");
    if (!json_check_keys(source, root, keys) || !read_settings(source, root, settings))
        return false;
    if (!json_member(root, "allow"))
        return json_fail(source, root,
                         "the policy has no \"allow\"; add \"allow\": [] to allow nothing more "
                         "than the VM's own libraries, or \"allow\": [\"/\"] to allow all");
    if (!rules_read(policy, source, json_member(root, "allow"), false) ||
        !rules_read(policy, source, json_member(root, "deny"), true))
        return false;
    settings->allows_all = policy->allow.matches_everything && settings->deny_count == 0 &&
                           settings->other_writers != WRITERS_DENY;
    return true;
}

struct policy *policy_load(const char *path, policy_getenv *variables, struct text *error)
{
    if (!path[0]) {
        text_add(error, "JNIGUARD_POLICY is empty; set it to a policy file, or unset it");
        errno = EINVAL;
        return NULL;
    }
    struct policy_source source = {path, variables, .error = error, .error_number = errno};
    struct json_document json = {0};
    struct policy *policy = calloc(1, sizeof *policy);
    if (!policy) {
        source_out_of_memory(&source);
    } else if (!source_read(&source) || !json_parse(&json, &source) ||
               !read_policy(policy, &source, json.root)) {
        policy_free(policy);
        policy = NULL;
    }
    json_close(&json);
    text_free(&source.text);
    errno = source.error_number;
    return policy;
}

void policy_free(struct policy *policy)
{
    if (!policy)
        return;
    table_free(&policy->allow.index);
    table_free(&policy->deny.index);
    arena_free(&policy->arena);
    free(policy);
}

const struct policy_settings *policy_settings(const struct policy *policy)
{
    return &policy->settings;
}
