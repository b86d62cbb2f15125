#include "cli/learn/policy_writer.h"

#include "cli/common/settings.h"
#include "cli/trace/dict.h"
#include "lib/base/escape.h"
#include "policy/json.h"

struct old_policy old_policy;

/* The key of a rule is its members and its digest. Its block is the digest's comment, or NULL. */
static struct dict rules;

void policy_writer_extend(const char *path)
{
    static struct text error;
    old_policy = (struct old_policy){settings_require_policy(path), {path, .error = &error}};
    struct policy_source *source = &old_policy.source;
    struct json_document json = {0};
    if (!source_read(source) || !json_parse(&json, source)) {
        console_warn_escaped(memory_text(&error));
        exit(STATUS_ERROR);
    }
    old_policy.end = json_list_end(source, json_member(json.root, "allow"), &old_policy.last_byte);
    json_close(&json);
}

void policy_writer_add(const char *members, const char *digest, const char *comment)
{
    AUTO_TEXT struct text key = {0};
    dict_key_add(&key, members, digest);
    struct dict_entry *rule = dict_use(&rules, dict_key(&key));
    if (!comment || (rule->block && strcmp(rule->block, comment) <= 0))
        return;
    free(rule->block);
    rule->block = memory_copy(comment);
}

static const char *digest_of(const struct dict_entry *rule)
{
    return strchr(rule->key.at, '\0') + 1;
}

static int compare_rules(const void *first, const void *second)
{
    const struct dict_entry *one = *(void *const *)first, *other = *(void *const *)second;
    int order = strcmp(one->key.at, other->key.at);
    order = order ? order : strcmp(one->block ? one->block : "", other->block ? other->block : "");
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
    for (; rule && equals(rule->key.at, members); rule = rule->newer) {
        const char *indent = rule->block ? "\n      " : rule == first ? "" : "\n                 ";
        text_add(out, is_pinned && rule != first ? "," : "");
        if (rule->block) {
            text_add(out, "\n      // ");
            escape_line(out, rule->block);
        }
        if (is_pinned)
            text_addf(out, "%s\"%s\"", indent, digest_of(rule));
    }
    text_add(out, !is_pinned ? " }" : first->block ? "\n    ] }" : "] }");
    return rule;
}

/* Appends the old policy, with `lines` at the end of "allow" so that no rule's number changes. */
static void add_old_policy(const char *lines, struct text *out)
{
    const char *text = old_policy.source.text.data, *newline = strstr(text, "\r\n") ? "\r\n" : "\n";
    if (!*lines) {
        text_add(out, text);
        return;
    }
    const char *after_content = old_policy.last_byte + 1, *blanks = old_policy.end;
    while (blanks[-1] == ' ' || blanks[-1] == '\t')
        blanks--;
    bool is_on_own_line = blanks[-1] == '\n' || blanks[-1] == '\r';
    text_addf(out, "%.*s%s%.*s%s", (int)(after_content - text), text,
              strchr("[,", *old_policy.last_byte) ? "" : ",", (int)(blanks - after_content),
              after_content, is_on_own_line ? "" : newline);
    EACH_PIECE (line, lines, "\n")
        text_addf(out, "%.*s%s", (int)line.length, line.at, newline);
    text_addf(out, "%s%s", is_on_own_line ? "" : "  ", is_on_own_line ? blanks : old_policy.end);
}

bool policy_writer_write(bool jvm_only, struct text *out)
{
    dict_sort(&rules, compare_rules);
    AUTO_TEXT struct text lines = {0};
    size_t count = 0;
    for (const struct dict_entry *rule = rules.lists[0].oldest; rule; count++) {
        text_add(&lines, count ? ",\n" : "");
        rule = write_rule(rule, &lines);
    }
    dict_clear(&rules);
    if (old_policy.policy) {
        add_old_policy(memory_text(&lines), out);
        count += policy_settings(old_policy.policy)->allow_count;
        count += policy_settings(old_policy.policy)->deny_count;
    } else {
        text_addf(out, "{\n  \"version\": 1,\n%s  \"allow\": [%s%s%s]\n}\n",
                  jvm_only ? "  \"processes\": \"jvm\",\n" : "", count ? "\n" : "",
                  memory_text(&lines), count ? "\n  " : "");
    }
    return count <= POLICY_MAX_RULES && out->length <= POLICY_MAX_BYTES;
}
