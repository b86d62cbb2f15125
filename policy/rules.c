#include "policy/rules.h"

#include <string.h>

#include "policy/directory.h"
#include "policy/value.h"

struct builder {
    struct policy *policy;
    struct value_reader reader;
    /* The rest describes the rule in hand, and keeps its memory from one rule to the next. */
    const struct json *members[FIELD_COUNT];
    struct text values[FIELD_COUNT]; /* for FIELD_SHA256, the digests end to end */
    struct text scratch;
    struct directory directory;
    struct rule *rule;
};

enum {
    DIGEST_DIGITS = 64,
    LABEL_DIGITS = 12,
};

static bool read_digests(struct builder *builder, const struct json *member)
{
    struct source *source = builder->reader.source;
    struct text *digests = &builder->values[FIELD_SHA256];
    if (member->type == cJSON_String)
        return value_read(&builder->reader, FIELD_SHA256, member, digests);
    if (!json_expect(source, member, NULL, cJSON_Array, "a digest or a list of digests"))
        return false;
    if (!member->first)
        return source_fault(source, member->at,
                            "\"sha256\" lists no digest; add one, or remove the rule");
    text_clear(digests);
    for (const struct json *digest = member->first; digest; digest = digest->next) {
        if (!value_read(&builder->reader, FIELD_SHA256, digest, &builder->scratch))
            return false;
        text_add(digests, builder->scratch.data);
    }
    return !digests->failed || source_out_of_memory(source);
}

static bool read_fields(struct builder *builder, const struct json *entry)
{
    struct source *source = builder->reader.source;
    const struct json **members = builder->members;
    memset(builder->members, 0, sizeof builder->members);
    if (entry->type == cJSON_String)
        members[FIELD_DIR] = entry;
    else if (!json_expect(source, entry, "a rule", cJSON_Object, "a directory or an object"))
        return false;
    else if (!entry->first)
        return source_fault(
            source, entry->at,
            "an empty rule would match every file; give it a \"dir\", or remove it");
    else if (!json_sort_members(source, entry, value_keys, members))
        return false;

    for (enum field field = FIELD_DIR; field < FIELD_SHA256; field++) {
        if (members[field] &&
            !value_read(&builder->reader, field, members[field], &builder->values[field]))
            return false;
    }
    if (members[FIELD_SHA256] && !read_digests(builder, members[FIELD_SHA256]))
        return false;
    return !members[FIELD_DIR] ||
           directory_read(&builder->directory, source, members[FIELD_DIR]->at,
                          builder->values[FIELD_DIR].data);
}

/* Fields appear as the file spells them, so that a search for the label finds the rule. */
static void add_label(struct text *label, const struct builder *builder, size_t number)
{
    text_add(label, builder->reader.deny ? "deny[" : "allow[");
    text_add_number(label, number);
    text_add(label, "]");
    for (enum field field = FIELD_DIR; field < FIELD_COUNT; field++) {
        const struct json *member = builder->members[field];
        if (!member)
            continue;
        text_add(label, " ");
        if (member->key) {
            text_add(label, member->key);
            text_add(label, "=");
        }
        const struct text *value = &builder->values[field];
        if (field != FIELD_SHA256)
            text_add(label, member->string);
        else if (value->length == DIGEST_DIGITS)
            text_addf(label, "%.*s...", LABEL_DIGITS, value->data);
        else
            text_addf(label, "(%zu digests)", value->length / DIGEST_DIGITS);
    }
}

static bool make_rule(struct builder *builder, size_t number)
{
    struct arena *arena = &builder->policy->index.arena;
    text_clear(&builder->scratch);
    add_label(&builder->scratch, builder, number);
    if (builder->scratch.failed || !(builder->rule = arena_allocate(arena, sizeof(struct rule))))
        return false;
    *builder->rule = (struct rule){
        .number = number,
        .label = arena_copy(arena, builder->scratch.data),
        .pinned = builder->members[FIELD_SHA256] != NULL,
    };
    return builder->rule->label != NULL;
}

static struct node *add_components(struct builder *builder, struct node *node, const char *path,
                                   bool glob)
{
    for (size_t length; (length = directory_next_component(&path)); path += length)
        node = index_extend(&builder->policy->index, node, builder->rule, FIELD_DIR, path, length,
                            glob);
    return node;
}

static bool end_rule(const struct rule *rule, struct node *node)
{
    if (node && !node->rule)
        node->rule = rule;
    return node != NULL;
}

/* Adds the rule in hand below `node`, with `place` standing for the start of its directory. */
static bool add_way(struct builder *builder, struct node *node, const char *place)
{
    struct index *index = &builder->policy->index;
    const struct rule *rule = builder->rule;
    if (builder->members[FIELD_DIR]) {
        node = add_components(builder, node, place, false);
        node = add_components(builder, node, builder->directory.globs, true);
    }
    for (enum field field = FIELD_NAME; field < FIELD_SHA256; field++) {
        const struct text *value = &builder->values[field];
        if (builder->members[field])
            node = index_extend(index, node, rule, field, value->data, value->length, true);
    }
    if (!rule->pinned)
        return end_rule(rule, node);
    const struct text *digests = &builder->values[FIELD_SHA256];
    for (size_t at = 0; at < digests->length; at += DIGEST_DIGITS) {
        const char *digest = digests->data + at;
        if (!end_rule(rule,
                      index_extend(index, node, rule, FIELD_SHA256, digest, DIGEST_DIGITS, false)))
            return false;
    }
    return true;
}

/* A denied directory is also denied as written, in case a real one takes the place of a link. */
static bool add_deny_rule(struct builder *builder)
{
    struct policy *policy = builder->policy;
    const char *written = text_string(&builder->directory.written);
    const char *real = text_string(&builder->directory.real);
    if (!add_way(builder, &policy->deny, real))
        return false;
    if (!builder->members[FIELD_DIR])
        return true;
    if (strcmp(written, real) != 0 && !directory_has_parent_step(written) &&
        !add_way(builder, &policy->deny, written))
        return false;
    struct node *watched;
    return watch_add(&policy->watches, &policy->index.arena, written, &watched) &&
           (!watched || add_way(builder, watched, ""));
}

static bool add_rule(struct builder *builder, size_t number)
{
    if (!make_rule(builder, number))
        return false;
    if (builder->reader.deny)
        return add_deny_rule(builder);
    return add_way(builder, &builder->policy->allow, text_string(&builder->directory.real));
}

bool rules_read(struct policy *policy, struct source *source, policy_getenv *variables,
                const struct json *list, bool deny)
{
    if (!json_expect(source, list, NULL, cJSON_Array, "a list in [ ]"))
        return false;
    struct builder builder = {
        .policy = policy,
        .reader = {.source = source, .variables = variables, .deny = deny},
    };
    size_t *count = deny ? &policy->settings.deny_count : &policy->settings.allow_count;
    bool good = true;
    for (const struct json *entry = list->first; good && entry; entry = entry->next, ++*count)
        good = read_fields(&builder, entry) &&
               (add_rule(&builder, *count) || source_out_of_memory(source));

    for (enum field field = FIELD_DIR; field < FIELD_COUNT; field++)
        text_free(&builder.values[field]);
    text_free(&builder.scratch);
    directory_free(&builder.directory);
    return good;
}
