#include "cli/learn/lesson.h"

#include "cli/common/memory.h"
#include "cli/learn/pattern.h"
#include "lib/base/cleanup.h"
#include "lib/base/digest.h"
#include "lib/base/escape.h"
#include "lib/base/path.h"
#include "lib/base/random_name.h"

/* One for each pattern and digest. Those of one pattern are written as one rule. */
struct lesson_rule {
    struct table_node node;
    struct lesson_rule *next;
    struct pattern pattern;
    char digest[DIGEST_HEX_SIZE]; /* empty for none */
    bool was_denied;
    bool lacks_digest; /* it looks temporary, and cannot be pinned */
};

static int compare_patterns(const struct lesson_rule *one, const struct lesson_rule *other)
{
    int order =
        strcmp(memory_text(&one->pattern.directory), memory_text(&other->pattern.directory));
    return order ? order
                 : strcmp(memory_text(&one->pattern.name), memory_text(&other->pattern.name));
}

static int compare_rules(const void *first, const void *second)
{
    const struct lesson_rule *one = first;
    const struct lesson_rule *other = second;
    int order = compare_patterns(one, other);
    return order ? order : strcmp(one->digest, other->digest);
}

/* Takes over the pattern. */
static struct lesson_rule *find_or_add(struct lesson *lesson, struct lesson_rule *wanted)
{
    uint64_t hash = table_hash_number(table_hash_string(memory_text(&wanted->pattern.directory))) ^
                    table_hash_string(memory_text(&wanted->pattern.name)) ^
                    table_hash_string(wanted->digest);
    for (struct table_node *at = table_first(&lesson->table, hash); at; at = table_next(at)) {
        struct lesson_rule *rule = CONTAINER_OF(at, struct lesson_rule, node);
        if (compare_rules(rule, wanted) == 0) {
            pattern_free(&wanted->pattern);
            return rule;
        }
    }
    struct lesson_rule *rule = memory_new(sizeof *rule);
    *rule = *wanted;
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
    struct lesson_rule wanted = {.pattern = pattern_of(need->path, pinnable)};
    if (!pattern_fits_policy(&wanted.pattern)) {
        lesson->warn("no rule for %s: a policy cannot hold so long a pattern", need->path);
        pattern_free(&wanted.pattern);
        return;
    }
    if (pinnable && pattern_has_star(&wanted.pattern))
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
    lesson->conflicts +=
        record_is(record->result, "conflict") || record_is(record->would, "conflict");
    bool denied = record_is(record->result, "denied") || record_is(record->would, "denied");
    for (struct record_need need; record_next_need(record, &need);)
        learn_file(lesson, &need, denied);
}

static void warn_about(const struct lesson *lesson, const struct lesson_rule *rules, size_t count)
{
    AUTO_FREE char *path = memory_need(
        path_join(memory_text(&rules->pattern.directory), memory_text(&rules->pattern.name)));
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
    if (!rules->digest[0] && pattern_has_star(&rules->pattern))
        lesson->warn("%s matches more than the file that was loaded, whose name a policy cannot "
                     "spell; rename the file, or add \"sha256\"",
                     path);
}

/* The rules share a pattern. One with no digest sorts first, and makes the others needless. */
static void write_rule(const struct lesson_rule *rules, size_t count, struct text *out)
{
    text_add(out, "    { \"dir\": ");
    escape_json(out, memory_text(&rules->pattern.directory));
    text_add(out, ", \"name\": ");
    escape_json(out, memory_text(&rules->pattern.name));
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
    while (lesson->rules) {
        struct lesson_rule *rule = lesson->rules;
        lesson->rules = rule->next;
        pattern_free(&rule->pattern);
        free(rule);
    }
    table_free(&lesson->table);
}
