/*
 * policy_properties SEED checks on random policies that policy_match agrees with a model that tries
 * each rule in turn. It writes each policy to ./random.json.
 */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>

#include "policy/policy.h"
#include "tests/unit/policy_random.h"

#define TOP "/nonexistent-jniguard"
#define SIXTEEN(digit)                                                                             \
    digit digit digit digit digit digit digit digit digit digit digit digit digit digit digit digit
#define DIGEST(digit) SIXTEEN(digit digit digit digit)
#define LONG DIGEST("x")

enum {
    POLICIES = 1500,
    SUBJECTS = 100,
    MOST_RULES = 12,
    MOST_COMPONENTS = 4,
};

struct model_rule {
    const char *components[MOST_COMPONENTS];
    size_t depth; /* 0 for a rule without a directory */
    const char *name;
    const char *class_name;
    const char *loader;
    const char *digests[2];
};

struct model_list {
    struct model_rule rules[MOST_RULES];
    size_t count;
};

struct model_file {
    const char *components[MOST_COMPONENTS + 1];
    size_t depth;
    const char *digest;
    int digest_calls;
    struct policy_subject subject;
};

static const char *const words[] = {"a", "a", "b", "ab", "aba", "a-evil", "a!", "a" LONG "b"};
static const char *const patterns[] = {"a",  "a",   "b",   "ab",  "a!",         "*",         "a*",
                                       "*a", "*b*", "a*a", "a*!", "a" LONG "*", "*" LONG "b"};
static const char *const digests[] = {DIGEST("1"), DIGEST("2"), DIGEST("3")};

#define SOMETIMES(array, one_in) (random_below(one_in) == 0 ? RANDOM_OF(array) : NULL)
#define MOSTLY(array) (random_below(5) > 0 ? RANDOM_OF(array) : NULL)

static void add_field(struct text *json, const char *key, const char *value)
{
    if (value)
        text_addf(json, "\"%s\":\"%s\",", key, value);
}

static void make_rule(struct model_rule *rule, struct text *json)
{
    static const char *const slashes[] = {"/", "/", "//", "/./"};
    *rule = (struct model_rule){.depth = random_below(8) ? 1 + random_below(MOST_COMPONENTS) : 0};
    rule->name = SOMETIMES(patterns, rule->depth ? 3 : 1);
    rule->class_name = SOMETIMES(patterns, 4);
    rule->loader = SOMETIMES(patterns, 4);
    if ((rule->digests[0] = SOMETIMES(digests, 4)))
        rule->digests[1] = RANDOM_OF(digests);

    text_add(json, rule->depth ? "{\"dir\":\"" TOP : "{");
    for (size_t i = 0; i < rule->depth; i++) {
        rule->components[i] = RANDOM_OF(patterns);
        text_add(json, RANDOM_OF(slashes));
        text_add(json, rule->components[i]);
    }
    if (rule->depth)
        text_add(json, random_below(4) ? "\"," : "/\",");
    add_field(json, "name", rule->name);
    add_field(json, "class", rule->class_name);
    add_field(json, "loader", rule->loader);
    if (rule->digests[0])
        text_addf(json, "\"sha256\":[\"%s\",\"%s\"]", rule->digests[0], rule->digests[1]);
    text_add(json, "},\n");
}

static void make_list(struct model_list *list, const char *key, size_t most, struct text *json)
{
    text_addf(json, "\"%s\":[\n", key);
    list->count = random_below(most + 1);
    for (size_t i = 0; i < list->count; i++)
        make_rule(&list->rules[i], json);
    text_add(json, "],");
}

static const char *give_digest(void *context)
{
    struct model_file *file = context;
    file->digest_calls++;
    return file->digest;
}

static void make_file(struct model_file *file, struct text *path)
{
    *file = (struct model_file){.depth = 1 + random_below(MOST_COMPONENTS + 1)};
    text_add(path, TOP);
    for (size_t i = 0; i < file->depth; i++)
        text_addf(path, "/%s", file->components[i] = RANDOM_OF(words));
    file->digest = MOSTLY(digests);
    file->subject =
        (struct policy_subject){text_string(path), .digest = give_digest, .context = file};
    file->subject.class_name = MOSTLY(words);
    file->subject.loader_name = MOSTLY(words);
    file->subject.loader_class = MOSTLY(words);
}

static bool matches_if_known(const char *pattern, const char *value)
{
    return value && naive_glob(pattern, value);
}

static bool matches_path(const struct model_rule *rule, const struct model_file *file)
{
    if (rule->depth > file->depth)
        return false;
    for (size_t i = 0; i < rule->depth; i++) {
        bool ends_at_archive =
            i + 1 == rule->depth && i + 1 < file->depth && strcmp(file->components[i], "a!") == 0;
        if (!naive_glob(rule->components[i], file->components[i]) &&
            !(ends_at_archive && naive_glob(rule->components[i], "a")))
            return false;
    }
    return !rule->name || naive_glob(rule->name, file->components[file->depth - 1]);
}

/* Returns the first of a rule's class, loader and digest that the file fails, or NULL. */
static const char *failing_key(const struct model_rule *rule, const struct model_file *file)
{
    if (rule->class_name && !matches_if_known(rule->class_name, file->subject.class_name))
        return "class";
    if (rule->loader && !matches_if_known(rule->loader, file->subject.loader_name) &&
        !matches_if_known(rule->loader, file->subject.loader_class))
        return "loader";
    if (rule->digests[0] && !matches_if_known(rule->digests[0], file->digest) &&
        !matches_if_known(rule->digests[1], file->digest))
        return "sha256";
    return NULL;
}

/* Adds the first matching rule to `verdict`, preferring rules without a digest. */
static bool model_search(const struct model_list *list, const struct model_file *file, bool deny,
                         bool *hashed, struct text *verdict)
{
    for (int pinned = 0; pinned < 2; pinned++) {
        for (size_t i = 0; i < list->count; i++) {
            const struct model_rule *rule = &list->rules[i];
            const char *key = failing_key(rule, file);
            if ((rule->digests[0] != NULL) != pinned || !matches_path(rule, file) ||
                (key && strcmp(key, "sha256") != 0))
                continue;
            *hashed |= pinned;
            if (!key || (deny && !file->digest)) {
                text_addf(verdict, "%s[%zu] pinned=%d", deny ? "deny" : "allow", i, pinned);
                return true;
            }
        }
    }
    return false;
}

static void model_nearest(const struct model_list *list, const struct model_file *file,
                          struct text *verdict)
{
    static const char *const keys[] = {"sha256", "loader", "class"};
    for (size_t key = 0; key < COUNT_OF(keys); key++) {
        for (size_t i = 0; i < list->count; i++) {
            if (matches_path(&list->rules[i], file) &&
                matches_if_known(keys[key], failing_key(&list->rules[i], file))) {
                text_addf(verdict, "near allow[%zu] %s", i, keys[key]);
                return;
            }
        }
    }
}

static bool check_file(const struct policy *policy, const struct model_list *allow,
                       const struct model_list *deny, size_t outcomes[])
{
    AUTO_TEXT struct text path = {0};
    AUTO_TEXT struct text expected = {0};
    AUTO_TEXT struct text got = {0};
    struct model_file file;
    make_file(&file, &path);
    bool hashed = false;
    if (!model_search(deny, &file, true, &hashed, &expected) &&
        !model_search(allow, &file, false, &hashed, &expected))
        model_nearest(allow, &file, &expected);
    text_addf(&expected, " hashed=%d", hashed);

    struct policy_match match = policy_match(policy, &file.subject);
    if (match.rule)
        text_addf(&got, "%.*s pinned=%d", (int)strcspn(match.rule, " "), match.rule, match.pinned);
    if (match.near_rule)
        text_addf(&got, "near %.*s %s", (int)strcspn(match.near_rule, " "), match.near_rule,
                  match.near_key);
    text_addf(&got, " hashed=%d", file.digest_calls);
    outcomes[match.outcome]++;
    if (strcmp(text_string(&got), text_string(&expected)) == 0)
        return true;
    printf("%s: expected %s, got %s\n", path.data, expected.data, got.data);
    return false;
}

static const char *no_variable(const char *name)
{
    (void)name;
    return NULL;
}

static bool check_policy(size_t outcomes[])
{
    AUTO_TEXT struct text json = {0};
    AUTO_TEXT struct text error = {0};
    struct model_list allow, deny;
    text_add(&json, "{");
    make_list(&allow, "allow", MOST_RULES, &json);
    make_list(&deny, "deny", MOST_RULES / 3, &json);
    text_add(&json, "}");
    AUTO_CLOSE int fd = open("random.json", O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    AUTO_FREE char *path = realpath("random.json", NULL);
    if (!path || write(fd, json.data, json.length) != (ssize_t)json.length)
        return false;
    struct policy *policy = policy_load(path, no_variable, &error);
    bool good = policy != NULL;
    for (int i = 0; good && i < SUBJECTS; i++)
        good = check_file(policy, &allow, &deny, outcomes);
    if (!good)
        printf("%s\n%s\n", json.data, text_string(&error));
    policy_free(policy);
    return good;
}

int main(int count, char **arguments)
{
    random_state = count > 1 ? strtoull(arguments[1], NULL, 10) << 32 : 0;
    size_t outcomes[3] = {0};
    for (int i = 0; i < POLICIES; i++) {
        if (!check_policy(outcomes))
            return 1;
    }
    printf("agreed on %zu allowed, %zu denied, %zu without a rule\n", outcomes[POLICY_ALLOWED],
           outcomes[POLICY_DENIED], outcomes[POLICY_NO_RULE]);
    return 0;
}
