#include "cli/learn/policy_writer.h"

#include "policy/policy.h"

void policy_writer_add(struct dict *rules, const char *members, const char *digest)
{
    AUTO_TEXT struct text key = {0};
    dict_key_add(&key, members);
    dict_key_add(&key, digest);
    dict_use(rules, dict_key(&key));
}

static const char *digest_of(const struct dict_entry *rule)
{
    return rule->key.at + strlen(rule->key.at) + 1;
}

static int compare_rules(const void *first, const void *second)
{
    const struct dict_entry *one = *(void *const *)first, *other = *(void *const *)second;
    int order = strcmp(one->key.at, other->key.at);
    return order ? order : strcmp(digest_of(one), digest_of(other));
}

/*
 * Writes a rule together with the following rules that differ only in their digests, and returns
 * the next rule. A rule without a digest sorts first, and makes those with digests redundant.
 */
static const struct dict_entry *write_rule(const struct dict_entry *first, struct text *out)
{
    const char *members = first->key.at;
    bool is_pinned = *digest_of(first);
    text_addf(out, "    { %s", members);
    if (is_pinned)
        text_add(out, *members ? ",\n      \"sha256\": [" : "\"sha256\": [");
    const struct dict_entry *rule = first;
    for (; rule && equals(rule->key.at, members); rule = rule->newer)
        if (is_pinned)
            text_addf(out, "%s\"%s\"", rule == first ? "" : ",\n                 ",
                      digest_of(rule));
    text_add(out, is_pinned ? "] }" : " }");
    return rule;
}

bool policy_writer_write(struct dict *rules, bool jvm_only, struct text *out)
{
    dict_sort(rules, compare_rules);
    text_addf(out, "{\n  \"version\": 1,\n%s  \"allow\": [",
              jvm_only ? "  \"processes\": \"jvm\",\n" : "");
    size_t count = 0;
    for (const struct dict_entry *rule = rules->lists[0].oldest; rule; count++) {
        text_add(out, count ? ",\n" : "\n");
        rule = write_rule(rule, out);
    }
    text_add(out, count ? "\n  ]\n}\n" : "]\n}\n");
    return count <= POLICY_MAX_RULES && out->length <= POLICY_MAX_BYTES;
}
