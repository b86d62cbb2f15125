#include "cli/learn/lesson.h"

#include <limits.h>

#include "cli/common/memory.h"
#include "lib/base/block.h"
#include "lib/base/cleanup.h"
#include "lib/base/digest.h"
#include "lib/base/escape.h"
#include "lib/base/path.h"
#include "lib/base/random_name.h"
#include "lib/base/utf8.h"

enum {
    MOST_STARS = 32
};

/* One for each pattern and digest. Those of one pattern are written as one rule. */
struct lesson_rule {
    struct table_node node;
    struct lesson_rule *next;
    const char *directory, *name; /* the pattern */
    char digest[DIGEST_HEX_SIZE]; /* empty for none */
    bool was_denied;
    bool lacks_digest; /* it looks temporary, and cannot be pinned */
};

/* A policy refuses these at either end of a string, as the marks of careless pasting. */
static bool is_blank_or_quote(uint32_t code)
{
    return code <= ' ' || code == '"' || code == '\'' || code == 0xa0 ||
           (code >= 0x2000 && code <= 0x202f) || code == 0x3000 || code == 0xfeff;
}

static void add_star(struct text *out)
{
    if (out->length == 0 || out->data[out->length - 1] != '*')
        text_add(out, "*");
}

/* A policy has no way to quote, so a star stands for what it cannot say. The caller frees this. */
static char *spell(const char *string, bool directory)
{
    struct text out = {0};
    for (const char *at = string; *at;) {
        uint32_t code;
        size_t length = utf8_decode(at, &code);
        bool at_end = at == string || at[length] == '\0';
        bool stray = length > 0 && at_end && is_blank_or_quote(code);
        if (length == 0 || *at == '*' || (!directory && (stray || strncmp(at, "${", 2) == 0)))
            add_star(&out);
        else if (directory && *at == '$')
            text_add(&out, "$$");
        else
            text_add_bytes(&out, at, length);
        if (directory && stray)
            text_add(&out, "/");
        at += length ? length : 1;
    }
    return memory_need(text_take(&out));
}

static bool has_star(const struct lesson_rule *rule)
{
    return strchr(rule->directory, '*') || strchr(rule->name, '*');
}

/* Whether the pattern is within the limits of a policy, on length and on wildcards. */
static bool fits_policy(const struct lesson_rule *rule)
{
    size_t stars = 0;
    for (const char *at = rule->directory; *at; at++)
        stars += *at == '*';
    return stars <= MOST_STARS && strlen(rule->directory) < PATH_MAX &&
           strlen(rule->name) < PATH_MAX;
}

static int compare_patterns(const struct lesson_rule *one, const struct lesson_rule *other)
{
    int order = strcmp(one->directory, other->directory);
    return order ? order : strcmp(one->name, other->name);
}

static int compare_rules(const void *first, const void *second)
{
    const struct lesson_rule *one = first;
    const struct lesson_rule *other = second;
    int order = compare_patterns(one, other);
    return order ? order : strcmp(one->digest, other->digest);
}

static struct lesson_rule *find_or_add(struct lesson *lesson, const struct lesson_rule *wanted)
{
    uint64_t hash = table_hash_number(table_hash_string(wanted->directory)) ^
                    table_hash_string(wanted->name) ^ table_hash_string(wanted->digest);
    EACH_WITH_HASH (struct lesson_rule, rule, node, &lesson->table, hash)
        if (compare_rules(rule, wanted) == 0)
            return rule;
    struct lesson_rule *rule = memory_need(BLOCK_OF(*wanted, &wanted->directory, &wanted->name));
    rule->next = lesson->rules;
    lesson->rules = rule;
    table_insert(&lesson->table, &rule->node, hash);
    return rule;
}

static bool is_digest(const char *digest)
{
    return digest && strlen(digest) == DIGEST_HEX_SIZE - 1 &&
           strspn(digest, "0123456789abcdef") == DIGEST_HEX_SIZE - 1;
}

static bool is_real_path(const char *path)
{
    return path[0] == '/' && *path_name(path) && !strstr(path, "/../");
}

static void learn_file(struct lesson *lesson, const struct record_need *need, bool denied)
{
    if (!is_real_path(need->path)) {
        lesson->warn("no rule for %s: the shim records only real, absolute paths", need->path);
        return;
    }
    bool pinnable = is_digest(need->sha256);
    AUTO_TEXT struct text shape = {0};
    /* Only a digest makes it safe to admit other random names. */
    if (pinnable)
        record_add_shape(&shape, need->path, text_add_bytes);
    const char *path = pinnable ? memory_text(&shape) : need->path;
    AUTO_FREE char *parent = memory_need(path_directory(path));
    AUTO_FREE char *directory = spell(parent, true);
    AUTO_FREE char *name = spell(path_name(path), false);
    struct lesson_rule wanted = {.directory = directory, .name = name};
    if (!fits_policy(&wanted)) {
        lesson->warn("no rule for %s: a policy cannot hold so long a pattern", need->path);
        return;
    }
    if (pinnable && has_star(&wanted))
        memcpy(wanted.digest, need->sha256, sizeof wanted.digest);
    struct lesson_rule *rule = find_or_add(lesson, &wanted);
    size_t start;
    size_t length;
    rule->was_denied |= denied;
    rule->lacks_digest |= !pinnable && random_name_find(need->path, &start, &length);
}

void lesson_receive(void *context, struct record *record)
{
    struct lesson *lesson = context;
    if (record->event != EVENT_LOAD)
        return;
    lesson->conflicts += equals(record->result, "conflict") || equals(record->would, "conflict");
    bool denied = equals(record->result, "denied") || equals(record->would, "denied");
    for (struct record_need need; record_next_need(record, &need);)
        learn_file(lesson, &need, denied);
}

static void warn_about(const struct lesson *lesson, const struct lesson_rule *rules, size_t count)
{
    AUTO_FREE char *path = memory_need(path_join(rules->directory, rules->name));
    bool was_denied = false;
    for (size_t i = 0; i < count; i++)
        was_denied |= rules[i].was_denied;
    if (was_denied)
        lesson->warn("%s was denied in the trace, and this policy allows it; remove its rule if "
                     "the denial was right",
                     path);
    if (rules->lacks_digest)
        lesson->warn("%s looks temporary, but the trace has no digest for it, so its rule has "
                     "this one name; put * for the random part, and add \"sha256\"",
                     path);
    if (!rules->digest[0] && has_star(rules))
        lesson->warn("%s matches more than the file that was loaded, whose name a policy cannot "
                     "spell; rename the file, or add \"sha256\"",
                     path);
}

/* The rules share a pattern. One with no digest sorts first, and makes the others needless. */
static void write_rule(const struct lesson_rule *rules, size_t count, struct text *out)
{
    text_add(out, "    { \"dir\": ");
    escape_json(out, rules->directory);
    text_add(out, ", \"name\": ");
    escape_json(out, rules->name);
    if (rules->digest[0]) {
        for (size_t i = 0; i < count; i++)
            text_addf(out, "%s\"%s\"", i ? ",\n                 " : ",\n      \"sha256\": [",
                      rules[i].digest);
        text_add(out, "]");
    }
    text_add(out, " }");
}

void lesson_write(const struct lesson *lesson, struct text *out)
{
    AUTO_FREE struct lesson_rule *sorted = memory_new(lesson->table.count * sizeof *sorted);
    size_t count = 0;
    for (const struct lesson_rule *rule = lesson->rules; rule; rule = rule->next)
        sorted[count++] = *rule;
    qsort(sorted, count, sizeof *sorted, compare_rules);

    text_add(out, "{\n  \"version\": 1,\n  \"allow\": [");
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && compare_patterns(&sorted[first], &sorted[end]) == 0)
            end++;
        text_add(out, first ? ",\n" : "\n");
        write_rule(&sorted[first], end - first, out);
        warn_about(lesson, &sorted[first], end - first);
    }
    text_add(out, count ? "\n  ]\n}\n" : "]\n}\n");
    if (lesson->conflicts)
        lesson->warn("the trace has conflicts between class loaders, which no rule admits; "
                     "jniguard report explains them");
}

void lesson_free(struct lesson *lesson)
{
    for (struct lesson_rule *rule; (rule = lesson->rules); free(rule))
        lesson->rules = rule->next;
    table_free(&lesson->table);
}
