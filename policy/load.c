/* From a file to a policy: source.c decodes, json.c parses, rules.c and this give the meaning. */
#include <stdlib.h>
#include <string.h>

#include "policy/rules.h"

enum key {
    KEY_ALLOW,
    KEY_DENY,
    KEY_MODE,
    KEY_SCOPE,
    KEY_PROCESSES,
    KEY_ONE_LOADER,
    KEY_OTHER_WRITERS,
    KEY_STRICT,
    KEY_VERSION,
    KEY_SCHEMA,
    KEY_COUNT,
};

static const json_word keys[KEY_COUNT + 1] = {
    "allow",         "deny",   "mode",    "scope",   "processes", "one_loader",
    "other_writers", "strict", "version", "$schema", "",
};

/* Checked before the other keys, which a later version may have added to. */
static bool check_version(struct source *source, const struct json *root)
{
    for (const struct json *member = root->first; member; member = member->next) {
        if (strcmp(member->key, keys[KEY_VERSION]) != 0)
            continue;
        if (!json_expect(source, member, NULL, cJSON_Number, "the number 1"))
            return false;
        if (member->number != 1)
            return source_fault(source, member->at,
                                "unsupported version; this jniguard reads only \"version\": 1");
    }
    return true;
}

static bool read_settings(struct source *source, const struct json **members,
                          struct policy_settings *settings)
{
    /* In the order of their enums. */
    static const json_word modes[] = {"enforce", "audit", ""};
    static const json_word loader_modes[] = {"enforce", "audit", "off", ""};
    static const json_word scopes[] = {"all", "jni", ""};
    static const json_word programs[] = {"all", "jvm", ""};
    static const json_word reactions[] = {"deny_public", "warn", "deny", ""};
    size_t mode, one_loader, scope, processes, other_writers;
    if (!json_choose(source, members[KEY_MODE], modes, &mode) ||
        !json_choose(source, members[KEY_ONE_LOADER], loader_modes, &one_loader) ||
        !json_choose(source, members[KEY_SCOPE], scopes, &scope) ||
        !json_choose(source, members[KEY_PROCESSES], programs, &processes) ||
        !json_choose(source, members[KEY_OTHER_WRITERS], reactions, &other_writers) ||
        !json_expect(source, members[KEY_STRICT], NULL, cJSON_True | cJSON_False,
                     "true or false") ||
        !json_expect(source, members[KEY_SCHEMA], NULL, cJSON_String, "a string"))
        return false;
    *settings = (struct policy_settings){
        .mode = (enum policy_mode)mode,
        .one_loader = (enum policy_mode)one_loader,
        .jni_only = scope == 1,
        .jvm_only = processes == 1,
        .strict = members[KEY_STRICT] && members[KEY_STRICT]->type == cJSON_True,
        .other_writers = (enum policy_writers)other_writers,
    };
    return true;
}

static bool read_policy(struct policy *policy, struct source *source, const struct json *root)
{
    const struct json *members[KEY_COUNT] = {0};
    if (!check_version(source, root) || !json_sort_members(source, root, keys, members) ||
        !read_settings(source, members, &policy->settings))
        return false;
    if (!members[KEY_ALLOW])
        return source_fault(source, root->at,
                            "the policy has no \"allow\"; add \"allow\": [] to allow nothing more "
                            "than the VM's own libraries, or \"allow\": [\"/\"] to allow all");
    if (!rules_read(policy, source, members[KEY_ALLOW], false) ||
        !rules_read(policy, source, members[KEY_DENY], true))
        return false;
    struct policy_settings *settings = &policy->settings;
    settings->allows_all =
        policy->allow.rule && settings->deny_count == 0 && settings->other_writers != WRITERS_OTHER;
    return true;
}

struct policy *policy_load(const char *path, policy_getenv *variables, struct text *error)
{
    if (!path[0]) {
        text_add(error, "JNIGUARD_POLICY is empty; set it to a policy file, or unset it");
        errno = EINVAL;
        return NULL;
    }
    struct source source = {.path = path, .variables = variables, .error = error, .failure = errno};
    struct arena tree = {0};
    const struct json *root = source_read(&source) ? json_parse(&source, &tree) : NULL;
    struct policy *policy = root ? calloc(1, sizeof *policy) : NULL;
    if (root && !policy)
        source_out_of_memory(&source);
    if (policy && !read_policy(policy, &source, root)) {
        policy_free(policy);
        policy = NULL;
    }
    arena_free(&tree);
    text_free(&source.text);
    errno = source.failure;
    return policy;
}

void policy_free(struct policy *policy)
{
    if (policy)
        index_free(&policy->index);
    free(policy);
}

const struct policy_settings *policy_settings(const struct policy *policy)
{
    return &policy->settings;
}
