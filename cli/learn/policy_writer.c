#include "cli/learn/policy_writer.h"

#include "cli/common/memory.h"
#include "lib/base/escape.h"

void policy_writer_add(struct dict *rules, const char *members, const char *digest,
                       const char *comment)
{
    AUTO_TEXT struct text key = {0};
    dict_key_add(&key, members);
    dict_key_add(&key, digest);
    struct learned_rule *rule = dict_use(rules, dict_key(&key));
    if (!comment || (rule->comment && strcmp(rule->comment, comment) <= 0))
        return;
    free(rule->entry.block);
    rule->comment = rule->entry.block = memory_copy(comment);
}

static const char *digest_of(const struct learned_rule *rule)
{
    return strchr(rule->entry.key.at, '\0') + 1;
}

static int compare_rules(const void *first, const void *second)
{
    const struct learned_rule *one = *(void *const *)first, *other = *(void *const *)second;
    int order = strcmp(one->entry.key.at, other->entry.key.at);
    order = order ? order
                  : strcmp(one->comment ? one->comment : "", other->comment ? other->comment : "");
    return order ? order : strcmp(digest_of(one), digest_of(other));
}

/*
 * Writes a rule together with the following rules that differ only in their digests, and returns
 * the next rule. A rule without a digest sorts first, and makes those with digests redundant.
 */
static const struct learned_rule *write_rule(const struct learned_rule *first, struct text *out)
{
    const char *members = first->entry.key.at;
    bool is_pinned = *digest_of(first);
    text_addf(out, "    { %s", members);
    if (is_pinned)
        text_add(out, *members ? ",\n      \"sha256\": [" : "\"sha256\": [");
    const struct learned_rule *rule = first;
    for (; rule && equals(rule->entry.key.at, members); rule = (void *)rule->entry.newer) {
        const char *indent = rule->comment   ? "\n      "
                             : rule == first ? ""
                                             : "\n                 ";
        text_add(out, is_pinned && rule != first ? "," : "");
        if (rule->comment) {
            text_add(out, "\n      // ");
            escape_line(out, rule->comment);
        }
        if (is_pinned)
            text_addf(out, "%s\"%s\"", indent, digest_of(rule));
    }
    text_add(out, !is_pinned ? " }" : first->comment ? "\n    ] }" : "] }");
    return rule;
}

bool policy_writer_write(struct dict *rules, bool jvm_only, const struct old_policy *old,
                         struct text *out)
{
    dict_sort(rules, compare_rules);
    AUTO_TEXT struct text lines = {0};
    size_t count = 0;
    for (const struct learned_rule *rule = (void *)rules->lists[0].oldest; rule; count++) {
        text_add(&lines, count ? ",\n" : "");
        rule = write_rule(rule, &lines);
    }
    if (old) {
        old_policy_extend(old, memory_text(&lines), out);
        count +=
            policy_settings(old->policy)->allow_count + policy_settings(old->policy)->deny_count;
    } else {
        text_addf(out, "{\n  \"version\": 1,\n%s  \"allow\": [%s%s%s]\n}\n",
                  jvm_only ? "  \"processes\": \"jvm\",\n" : "", count ? "\n" : "",
                  memory_text(&lines), count ? "\n  " : "");
    }
    return count <= POLICY_MAX_RULES && out->length <= POLICY_MAX_BYTES;
}
