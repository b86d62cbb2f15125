#include "cli/learn/lesson.h"

#include "cli/common/memory.h"
#include "cli/learn/pattern.h"
#include "lib/base/block.h"
#include "lib/base/cleanup.h"
#include "lib/base/digest.h"
#include "lib/base/escape.h"
#include "lib/base/path.h"
#include "lib/base/random_name.h"
#include "policy/policy.h"

/* One for each pattern and digest. Those of one pattern are written as one rule. */
struct lesson_rule {
    struct table_node node;
    struct lesson_rule *next;
    const char *directory, *name; /* the pattern; either may be empty, for none */
    char digest[DIGEST_HEX_SIZE]; /* empty for none */
    bool was_denied;
    bool lacks_digest; /* it looks temporary, and cannot be pinned */
    bool is_vague;     /* a star stands for what is random, or cannot be spelt */
    bool inside_vm;    /* some process needed it while it held a VM */
};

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

/* Whoever can write to one of these could put any file there. */
static bool is_open_to_all(const char *directory)
{
    return is_among(directory, "/ /tmp /var/tmp /dev/shm", " ");
}

/* The rule for a file that is `rest` below `link`, which stands as it is and may be empty. */
static void add_rule(struct lesson *lesson, const struct record *load,
                     const struct record_need *need, const char *link, const char *rest)
{
    bool exact = lesson->breadth == LESSON_EXACT;
    AUTO_TEXT struct text shape = {0};
    text_add(&shape, link);
    /* Only a digest makes it safe to admit other random names. */
    if (need->sha256)
        record_add_shape(&shape, rest, text_add_bytes);
    else
        text_add(&shape, rest);
    /* With no rest the link leads to the file itself, which a rule's directory may be. */
    AUTO_FREE char *parent =
        *rest ? memory_need(path_directory(memory_text(&shape))) : memory_copy(link);
    AUTO_FREE char *directory = pattern_spell(parent, true);
    AUTO_FREE char *own_name =
        pattern_spell(path_name(*rest ? memory_text(&shape) : need->path), false);
    bool is_vague = strchr(directory, '*') || strchr(own_name, '*');
    bool pinned = need->sha256 && (is_vague || (!exact && path_nameless_kind(need->path)));
    AUTO_FREE char *wider = exact || pinned ? NULL : pattern_of_versions(own_name, need->soname);
    struct lesson_rule wanted = {.directory = directory, .name = wider ? wider : own_name};
    AUTO_FREE char *real_directory = memory_need(path_directory(need->path));
    if (lesson->breadth == LESSON_DIRECTORIES && !is_open_to_all(real_directory) &&
        (pinned || !looks_random(directory)))
        wanted.name = "";
    if (!pattern_fits(wanted.directory, wanted.name)) {
        lesson->warn("no rule for %s: a policy cannot hold so long a pattern", need->path);
        return;
    }
    if (pinned)
        memcpy(wanted.digest, need->sha256, sizeof wanted.digest);
    struct lesson_rule *rule = find_or_add(lesson, &wanted);
    rule->was_denied |= record_was_or_would(load, "denied");
    rule->lacks_digest |= !need->sha256 && looks_random(rest);
    rule->is_vague |= is_vague;
    rule->inside_vm |= !load->outside_vm;
}

/* A policy follows a link only up to the first star. */
static bool has_usable_link(const struct record_need *need)
{
    if (!need->link || !need->link_target || !is_real_path(need->link) ||
        !is_real_path(need->link_target) || !path_is_under(need->path, need->link_target))
        return false;
    AUTO_FREE char *spelling = pattern_spell(need->link, true);
    return !strchr(spelling, '*') && !strstr(spelling, "\xef\xbf\xbd");
}

static void learn_file(struct lesson *lesson, const struct record *load, struct record_need need)
{
    if (!is_real_path(need.path)) {
        lesson->warn("no rule for %s: the shim records only real, absolute paths", need.path);
        return;
    }
    if (equals(load->cause, "not_elf") && equals(load->path, need.path) && load->message &&
        strstr(load->message, " is not a shared library"))
        return;
    if (!is_digest(need.sha256))
        need.sha256 = NULL;
    bool exact = lesson->breadth == LESSON_EXACT;
    bool linked = !exact && has_usable_link(&need);
    if (linked)
        add_rule(lesson, load, &need, need.link, need.path + strlen(need.link_target));
    if (!linked || looks_random(need.link))
        add_rule(lesson, load, &need, "", need.path);

    /* Nothing unpacks a library with links to its versions, so this directory only looks random. */
    const char *name = path_name(need.path);
    AUTO_FREE char *wider = need.alias ? pattern_of_versions(name, need.soname) : NULL;
    AUTO_FREE char *directory = memory_need(path_directory(need.path));
    if (!exact && !linked && wider && need.sha256 && !looks_random(name) &&
        looks_random(directory)) {
        need.sha256 = NULL;
        add_rule(lesson, load, &need, directory, name - 1);
    }
}

void lesson_receive(void *context, struct record *record)
{
    struct lesson *lesson = context;
    if (record->event != EVENT_LOAD)
        return;
    lesson->has_jvm |=
        record->class_name || (record->path && equals(path_name(record->path), "libjvm.so"));
    lesson->conflicts += record_was_or_would(record, "conflict");
    struct record_need need;
    while (record_next_need(&record->needs_rule, &need) ||
           (lesson->breadth != LESSON_EXACT && record_next_need(&record->may_need_rule, &need)))
        learn_file(lesson, record, need);
}

void lesson_admit(struct lesson *lesson, const char *digest)
{
    struct lesson_rule wanted = {.directory = "", .name = "", .inside_vm = true};
    memcpy(wanted.digest, digest, sizeof wanted.digest);
    find_or_add(lesson, &wanted);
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
    if (!rules->digest[0] && rules->is_vague)
        lesson->warn("%s matches more than the file that was loaded, whose name a policy cannot "
                     "spell; rename the file, or add \"sha256\"",
                     path);
}

/* The rules share a pattern. One with no digest sorts first, and makes the others needless. */
static void write_rule(const struct lesson_rule *rules, size_t count, struct text *out)
{
    text_add(out, "    { ");
    if (rules->directory[0]) {
        text_add(out, "\"dir\": ");
        escape_json(out, rules->directory);
    }
    if (rules->name[0]) {
        text_add(out, ", \"name\": ");
        escape_json(out, rules->name);
    }
    if (rules->digest[0]) {
        text_add(out, rules->directory[0] ? ",\n      \"sha256\": [" : "\"sha256\": [");
        for (size_t i = 0; i < count; i++)
            text_addf(out, "%s\"%s\"", i ? ",\n                 " : "", rules[i].digest);
        text_add(out, "]");
    }
    text_add(out, " }");
}

bool lesson_write(const struct lesson *lesson, struct text *out)
{
    AUTO_FREE struct lesson_rule *sorted = memory_new(lesson->table.count * sizeof *sorted);
    size_t count = 0, written = 0;
    bool jvm_only = lesson->has_jvm && lesson->breadth != LESSON_EXACT;
    for (const struct lesson_rule *rule = lesson->rules; rule; rule = rule->next)
        if (rule->inside_vm || !jvm_only)
            sorted[count++] = *rule;
    qsort(sorted, count, sizeof *sorted, compare_rules);

    text_addf(out, "{\n  \"version\": 1,\n%s  \"allow\": [",
              jvm_only ? "  \"processes\": \"jvm\",\n" : "");
    for (size_t first = 0, end = 0; first < count; first = end, written++) {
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
    return written <= POLICY_MOST_RULES && out->length <= POLICY_LARGEST;
}

void lesson_free(struct lesson *lesson)
{
    for (struct lesson_rule *rule; (rule = lesson->rules); free(rule))
        lesson->rules = rule->next;
    table_free(&lesson->table);
}
