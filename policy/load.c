/* From a file to a policy: source.c decodes, json.c parses, this file and rules.c give the meaning.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "policy/internal.h"
#include "policy/rules.h"
#include "policy/words.h"

enum key {
    KEY_ALLOW,
    KEY_DENY,
    KEY_MODE,
    KEY_SCOPE,
    KEY_ONE_LOADER,
    KEY_OTHER_WRITERS,
    KEY_STRICT,
    KEY_VERSION,
    KEY_SCHEMA,
    KEY_COUNT,
};

static const policy_word keys[KEY_COUNT + 1] = {
    "allow",         "deny",   "mode",    "scope",   "one_loader",
    "other_writers", "strict", "version", "$schema", "",
};

/* Checked before the other keys, which a later version may have added to. */
static bool check_version(struct source *source, const struct json *root)
{
    for (const struct json *member = root->first; member; member = member->next) {
        if (strcmp(member->key, keys[KEY_VERSION]) != 0)
            continue;
        if (member->type != JSON_NUMBER)
            return words_refuse_type(source, member, member->key, "the number 1");
        if (member->number != 1)
            return source_fault(source, member->at,
                                "unsupported version; this jniguard reads only \"version\": 1");
    }
    return true;
}

static bool read_settings(struct source *source, const struct json **members,
                          struct policy_settings *settings)
{
    /* In the order of `enum policy_mode`. */
    static const policy_word modes[] = {"enforce", "audit", ""};
    static const policy_word loader_modes[] = {"enforce", "audit", "off", ""};
    static const policy_word scopes[] = {"all", "jni", ""};
    static const policy_word reactions[] = {"warn", "deny", ""};
    size_t mode, one_loader, scope, other_writers;
    if (!words_choose(source, members[KEY_MODE], modes, &mode) ||
        !words_choose(source, members[KEY_ONE_LOADER], loader_modes, &one_loader) ||
        !words_choose(source, members[KEY_SCOPE], scopes, &scope) ||
        !words_choose(source, members[KEY_OTHER_WRITERS], reactions, &other_writers))
        return false;
    const struct json *strict = members[KEY_STRICT];
    if (strict && strict->type != JSON_BOOLEAN)
        return words_refuse_type(source, strict, strict->key, "true or false");
    const struct json *schema = members[KEY_SCHEMA];
    if (schema && schema->type != JSON_STRING)
        return words_refuse_type(source, schema, schema->key, "a string");
    *settings = (struct policy_settings){
        .mode = (enum policy_mode)mode,
        .one_loader = (enum policy_mode)one_loader,
        .jni_only = scope == 1,
        .strict = strict && strict->number != 0,
        .denies_other_writers = other_writers == 1,
    };
    return true;
}

static bool read_policy(struct policy *policy, struct source *source, policy_getenv *variables,
                        const struct json *root)
{
    const struct json *members[KEY_COUNT] = {0};
    if (!check_version(source, root) || !words_sort_members(source, root, keys, members) ||
        !read_settings(source, members, &policy->settings))
        return false;
    if (!members[KEY_ALLOW])
        return source_fault(source, root->at,
                            "the policy has no \"allow\"; add \"allow\": [] to allow nothing more "
                            "than the VM's own libraries, or \"allow\": [\"/\"] to allow all");
    if (!rules_read(policy, source, variables, members[KEY_ALLOW], false) ||
        (members[KEY_DENY] && !rules_read(policy, source, variables, members[KEY_DENY], true)))
        return false;
    struct policy_settings *settings = &policy->settings;
    settings->allows_all =
        policy->allow.rule && settings->deny_count == 0 && !settings->denies_other_writers;
    return true;
}

/* Ends the life of `source`, which holds a text only if `decoded`. */
static struct policy *build(struct source *source, bool decoded, policy_getenv *variables)
{
    struct arena tree = {0};
    const struct json *root = decoded ? json_parse(source, &tree) : NULL;
    struct policy *policy = root ? calloc(1, sizeof *policy) : NULL;
    if (root && !policy)
        source_out_of_memory(source);
    if (policy && !read_policy(policy, source, variables, root)) {
        policy_free(policy);
        policy = NULL;
    }
    arena_free(&tree);
    text_free(&source->text);
    errno = source->failure;
    return policy;
}

struct policy *policy_load(const char *path, policy_getenv *variables, struct text *error)
{
    struct source source = {.path = path, .error = error, .failure = errno};
    return build(&source, source_read(&source), variables);
}

struct policy *policy_parse(const char *path, const void *bytes, size_t length,
                            policy_getenv *variables, struct text *error)
{
    struct source source = {.path = path, .error = error, .failure = errno};
    return build(&source, source_decode(&source, bytes, length), variables);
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
