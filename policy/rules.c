#include "policy/rules.h"

#include "lib/base/words.h"
#include "policy/directory.h"
#include "policy/value.h"

struct builder {
    struct policy *policy;
    struct source *source;
    bool deny;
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
    struct source *source = builder->source;
    struct text *digests = &builder->values[FIELD_SHA256];
    if (member->type == cJSON_String)
        return value_read(source, member, FIELD_SHA256, builder->deny, digests);
    if (!json_expect(source, member, NULL, cJSON_Array, "a digest or a list of digests"))
        return false;
    if (!member->first)
        return source_fault(source, member->at,
                            "\"sha256\" lists no digest; add one, or remove the rule");
    text_clear(digests);
    for (const struct json *digest = member->first; digest; digest = digest->next) {
        if (!value_read(source, digest, FIELD_SHA256, builder->deny, &builder->scratch))
            return false;
        text_add(digests, builder->scratch.data);
    }
    return !digests->failed || source_out_of_memory(source);
}

static bool read_fields(struct builder *builder, const struct json *entry)
{
    struct source *source = builder->source;
    const struct json **members = builder->members;
    memset(builder->members, 0, sizeof builder->members);
    if (!json_expect(source, entry, "a rule", cJSON_String | cJSON_Object,
                     "a directory or an object"))
        return false;
    if (entry->type == cJSON_String)
        members[FIELD_DIR] = entry;
    else if (!entry->first)
        return source_fault(
            source, entry->at,
            "an empty rule would match every file; give it a \"dir\", or remove it");
    else if (!json_sort_members(source, entry, value_keys, members))
        return false;

    for (enum field field = FIELD_DIR; field < FIELD_SHA256; field++) {
        if (members[field] &&
            !value_read(source, members[field], field, builder->deny, &builder->values[field]))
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
    text_add(label, builder->deny ? "deny[" : "allow[");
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
    struct index *index = &builder->policy->index;
    EACH_PIECE (name, path, "/")
        if (!piece_is(name, "."))
            node = index_extend(index, node, builder->rule, FIELD_DIR, name.at, name.length, glob);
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

/* Adds the rule in hand below the watch on `path`, unless all are taken by other paths. */
static bool add_watched_way(struct builder *builder, const char *path)
{
    struct policy *policy = builder->policy;
    struct watch *watch = policy->watches;
    while (watch->path && !equals(watch->path, path))
        if (++watch == policy->watches + MOST_WATCHED)
            return true;
    struct stat status;
    if (!watch->path && stat(path, &status) == 0) {
        watch->id = file_id_of(&status);
        watch->changed_ns = file_stamp_of(&status).changed_ns;
    }
    if (!watch->path)
        watch->path = arena_copy(&policy->index.arena, path);
    return watch->path && add_way(builder, &watch->root, "");
}

static bool note_if_movable(struct builder *builder, const char *written, const char *real)
{
    struct policy *policy = builder->policy;
    struct movable *movable = policy->movables;
    if (equals(written, real) && builder->directory.known.length == strlen(real))
        return true;
    while (movable->written)
        if (equals(movable->written, written) || ++movable == policy->movables + MOST_MOVABLE)
            return true;
    *movable = (struct movable){arena_copy(&policy->index.arena, written),
                                arena_copy(&policy->index.arena, real)};
    return movable->written && movable->real;
}

/* A denied directory is also denied as written, in case a real one takes the place of a link. */
static bool add_rule(struct builder *builder, size_t number)
{
    struct node *root = builder->deny ? &builder->policy->deny : &builder->policy->allow;
    const char *written = text_string(&builder->directory.written);
    const char *real = text_string(&builder->directory.real);
    if (!make_rule(builder, number) || !add_way(builder, root, real))
        return false;
    if (!builder->members[FIELD_DIR])
        return true;
    if (!builder->deny)
        return note_if_movable(builder, written, real);
    if (!equals(written, real) && !is_among("..", written, "/") && !add_way(builder, root, written))
        return false;
    return add_watched_way(builder, written);
}

bool rules_read(struct policy *policy, struct source *source, const struct json *list, bool deny)
{
    struct builder builder = {.policy = policy, .source = source, .deny = deny};
    size_t *count = deny ? &policy->settings.deny_count : &policy->settings.allow_count;
    bool good = json_expect(source, list, NULL, cJSON_Array, "a list in [ ]");
    for (const struct json *entry = list ? list->first : NULL; good && entry; entry = entry->next)
        good = read_fields(&builder, entry) &&
               (add_rule(&builder, (*count)++) || source_out_of_memory(source));

    for (enum field field = FIELD_DIR; field < FIELD_COUNT; field++)
        text_free(&builder.values[field]);
    text_free(&builder.scratch);
    directory_free(&builder.directory);
    return good;
}
