#include "policy/rules.h"

#include <sys/stat.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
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

/* A deny rule that matches nothing is not safe, so what looks like a mistake is refused. */
static bool read_file(struct builder *builder)
{
    struct source *source = builder->source;
    const struct json **members = builder->members;
    size_t at = members[FIELD_FILE]->at;
    struct text *path = &builder->values[FIELD_FILE];
    if (members[FIELD_DIR] || members[FIELD_NAME])
        return source_fault(source, at, "\"file\" is the whole path; remove \"dir\" and \"name\"");
    while (path->length > 1 && path->data[path->length - 1] == '/')
        path->data[--path->length] = '\0';
    if (!directory_read(&builder->directory, source, at, path->data, true))
        return false;
    const char *real = text_string(&builder->directory.real);
    const char *absent = real + builder->directory.known.length;
    struct stat status;
    if (!real[0] || equals(path_name(path->data), ".") ||
        (stat(real, &status) == 0 && S_ISDIR(status.st_mode)))
        return source_fault(source, at, "\"%.80s\" is a directory; name a file, or use \"dir\"",
                            path->data);
    if (builder->deny && strpbrk(absent, "*?[{\\"))
        return source_fault(
            source, at,
            "\"file\" has no wildcards, so this rule might deny nothing; use \"dir\" and \"name\"");
    return !builder->deny || value_check_composed(source, at, absent);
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
        if (members[field] && field != FIELD_VERSIONS &&
            !value_read(source, members[field], field, builder->deny, &builder->values[field]))
            return false;
    }
    if (members[FIELD_SHA256] && !read_digests(builder, members[FIELD_SHA256]))
        return false;
    if (!json_expect(source, members[FIELD_VERSIONS], NULL, cJSON_True | cJSON_False,
                     "true or false"))
        return false;
    if (members[FIELD_FILE])
        return read_file(builder);
    if (members[FIELD_VERSIONS])
        return source_fault(source, members[FIELD_VERSIONS]->key_at,
                            "\"versions\" goes with \"file\"; add that, or remove it");
    return !members[FIELD_DIR] ||
           directory_read(&builder->directory, source, members[FIELD_DIR]->at,
                          builder->values[FIELD_DIR].data, false);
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
        if (field == FIELD_VERSIONS)
            text_add(label, member->type == cJSON_True ? "true" : "false");
        else if (field != FIELD_SHA256)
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

/* Ends the rule in hand below `node`, which stands for its place. */
static bool add_conditions(struct builder *builder, struct node *node)
{
    struct index *index = &builder->policy->index;
    const struct rule *rule = builder->rule;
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

/* Adds the rule in hand below `node`, with `place` standing for the start of its directory. */
static bool add_directory(struct builder *builder, struct node *node, const char *place)
{
    node = add_components(builder, node, place, false);
    return add_conditions(builder, add_components(builder, node, builder->directory.globs, true));
}

static bool add_file(struct builder *builder, struct node *node, const char *directory,
                     enum field field, const char *name)
{
    node = directory ? add_components(builder, node, directory, false) : NULL;
    return add_conditions(builder, index_extend(&builder->policy->index, node, builder->rule, field,
                                                name, strlen(name), false));
}

/* The root of the watch on this place, or NULL without memory. */
static struct node *watch_on(struct builder *builder, const char *written, const char *real)
{
    struct policy *policy = builder->policy;
    struct arena *arena = &policy->index.arena;
    size_t edges = policy->index.edges.count;
    struct node *root = index_extend(&policy->index, &policy->watched[builder->deny], builder->rule,
                                     FIELD_DIR, written, strlen(written), false);
    if (policy->index.edges.count == edges)
        return root;
    struct watch *watch = arena_allocate(arena, sizeof *watch);
    if (!watch)
        return NULL;
    *watch = (struct watch){policy->watches[builder->deny], arena_copy(arena, written),
                            arena_copy(arena, real), root, builder->rule};
    policy->watches[builder->deny] = watch;
    return watch->written && watch->real ? root : NULL;
}

/* Adds the rule in hand for wherever its path may lead later. */
static bool add_moved(struct builder *builder, const char *written, const char *real)
{
    bool may_move =
        builder->deny || !equals(written, real) || builder->directory.known.length < strlen(real);
    return !may_move || add_directory(builder, watch_on(builder, written, real), "");
}

/*
 * With "versions" the name is the one that is written, so that a link of that name admits no other
 * library. Its versions lie beside it, or beside what it leads to.
 */
static bool add_file_rule(struct builder *builder, struct node *root, const char *written,
                          const char *real)
{
    const struct json *versions = builder->members[FIELD_VERSIONS];
    enum field field = versions && versions->type == cJSON_True ? FIELD_VERSIONS : FIELD_FILE;
    const char *name = path_name(written);
    AUTO_FREE char *parent = path_directory(written), *home = path_directory(real);
    AUTO_TEXT struct text reached = {0}, known = {0};
    if (!parent || directory_resolve(parent, &reached, &known) != 0)
        return false;
    if ((field == FIELD_FILE || builder->deny) &&
        !(add_file(builder, root, home, FIELD_FILE, path_name(real)) &&
          add_moved(builder, written, real)))
        return false;
    if (field == FIELD_VERSIONS && !add_file(builder, root, home, field, name))
        return false;
    return add_file(builder, root, text_string(&reached), field, name) &&
           add_file(builder, watch_on(builder, parent, text_string(&reached)), "", field, name);
}

static bool add_rule(struct builder *builder, size_t number)
{
    struct node *root = builder->deny ? &builder->policy->deny : &builder->policy->allow;
    const char *written = text_string(&builder->directory.written);
    const char *real = text_string(&builder->directory.real);
    if (!make_rule(builder, number))
        return false;
    if (!builder->members[FIELD_DIR] && !builder->members[FIELD_FILE])
        return add_conditions(builder, root);
    if (builder->members[FIELD_FILE])
        return add_file_rule(builder, root, written, real);
    return add_directory(builder, root, real) && add_moved(builder, written, real);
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
