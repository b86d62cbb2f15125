/* Reads the rules of "allow" or "deny", and indexes them by the paths that they cover. */
#include "policy/rules.h"

#include <sys/stat.h>

#include "lib/base/cleanup.h"
#include "lib/base/digest.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "policy/real_path.h"
#include "policy/rule_string.h"

struct reader {
    struct policy_source *source;
    struct arena *arena;
    struct rule_list *list;
    bool deny;
    struct text existing; /* for real_path_resolve, which then checks a shared parent only once */
    /* The remaining fields belong to the rule that is being read. */
    struct rule *rule;
    struct text unresolved; /* the rule's absolute path up to the first component with a wildcard */
    struct text real;       /* `unresolved` with its links followed */
};

/*
 * Copies `text` into the policy, with a second NUL to end a list. Returns NULL if memory runs out.
 */
static const char *keep(struct reader *reader, const struct text *text)
{
    char *copy = text->failed ? NULL : arena_allocate(reader->arena, text->length + 2);
    if (copy)
        return memcpy(copy, text_string(text), text->length);
    source_out_of_memory(reader->source);
    return NULL;
}

/* Reads the member `key` of a rule into `*glob`, if the rule has that member. */
static bool read_glob(struct reader *reader, const cJSON *entry, const char *key, const char **glob)
{
    const cJSON *member = json_member(entry, key);
    AUTO_TEXT struct text value = {0};
    return !member || (rule_string_read(reader->source, member, key, reader->deny, &value) &&
                       (*glob = keep(reader, &value)));
}

static bool read_digests(struct reader *reader, const cJSON *member)
{
    struct policy_source *source = reader->source;
    if (!json_check_type(source, member, cJSON_String | cJSON_Array,
                         "a digest or a list of digests"))
        return false;
    bool is_list = member->type == cJSON_Array;
    if (is_list && !member->child)
        return json_fail(source, member, "\"sha256\" lists no digest; add one, or remove the rule");
    AUTO_TEXT struct text digests = {0};
    for (const cJSON *item = is_list ? member->child : member; item;
         item = is_list ? item->next : NULL) {
        AUTO_TEXT struct text digest = {0};
        if (!rule_string_read(source, item, "sha256", reader->deny, &digest))
            return false;
        text_add_bytes(&digests, digest.data, DIGEST_HEX_SIZE);
    }
    return (reader->rule->digests = keep(reader, &digests));
}

/* The label shows values as the policy spells them, so that searching for one finds the rule. */
static bool make_label(struct reader *reader, const cJSON *entry)
{
    struct rule *rule = reader->rule;
    AUTO_TEXT struct text label = text_of("%s[%zu]", reader->deny ? "deny" : "allow", rule->number);
    if (entry->type == cJSON_String)
        text_addf(&label, " %s", entry->valuestring);
    EACH_PIECE (key, "dir file versions name class loader", " ")
        for (const cJSON *member = entry->child; member; member = member->next)
            if (piece_is(key, member->string))
                text_addf(&label, " %s=%s", member->string,
                          member->valuestring          ? member->valuestring
                          : member->type == cJSON_True ? "true"
                                                       : "false");
    size_t digest_count = 0;
    EACH_STRING (digest, rule->digests)
        digest_count++;
    if (digest_count == 1)
        text_addf(&label, " sha256=%.12s...", rule->digests);
    else if (digest_count > 1)
        text_addf(&label, " sha256=(%zu digests)", digest_count);
    return (rule->label = keep(reader, &label));
}

/* Extends `hash` by the bytes of `string` up to its end, or to the first byte that is in `stop`. */
static uint64_t hash_until(uint64_t hash, const char *string, const char *stop)
{
    for (size_t length = strcspn(string, stop); length > 0; length--)
        hash = rules_hash_byte(hash, *string++);
    return hash;
}

/* Adds a location for the current rule. Copies `prefix` and `unresolved`, but not `suffix`. */
static bool add_location(struct reader *reader, enum location_kind kind, const char *prefix,
                         const char *suffix, const char *unresolved)
{
    struct rule_list *list = reader->list;
    struct location *location = arena_allocate(reader->arena, sizeof *location);
    if (!location)
        return source_out_of_memory(reader->source);
    *location = (struct location){reader->rule, kind, arena_copy(reader->arena, prefix), suffix,
                                  unresolved ? arena_copy(reader->arena, unresolved) : NULL};
    if (!location->prefix || (unresolved && !location->unresolved))
        return source_out_of_memory(reader->source);

    uint64_t hash =
        hash_until(hash_until(0, prefix, ""), suffix, kind == LOCATION_DIRECTORY ? "*" : "");
    if (reader->rule->name_glob && table_first(&list->index, hash))
        hash = hash_until(hash, reader->rule->name_glob, "*");
    table_insert(&list->index, &location->link, hash);
    if (unresolved) {
        location->next = list->to_recheck;
        list->to_recheck = location;
    }
    return true;
}

/* Sets `reader->unresolved` and `reader->real` from the first `length` bytes of `path`. */
static bool resolve(struct reader *reader, const cJSON *value, const char *path, size_t length)
{
    struct policy_source *source = reader->source;
    struct text *unresolved = &reader->unresolved;
    if (path[0] != '/' && source->path[0] != '/')
        return json_fail(source, value,
                         "this path is relative, so name the policy by its full path");
    text_clear(unresolved);
    if (path[0] != '/')
        text_add_bytes(unresolved, source->path, (size_t)(path_name(source->path) - source->path));
    text_add_bytes(unresolved, path, length);
    int error = unresolved->failed
                    ? ENOMEM
                    : real_path_resolve(unresolved->data, &reader->real, &reader->existing);
    if (error == ENOMEM)
        return source_out_of_memory(source);
    if (error == ENOENT)
        return json_fail(source, value,
                         "\"..\" follows %s, which cannot be found; write the path without it",
                         text_string(&reader->real));
    return !error || source_report(source, error, (size_t)value->valueint,
                                   "cannot resolve %.200s: %s", unresolved->data, strerror(error));
}

/* Returns the end of the current rule's real path that does not exist on disk, which may be "". */
static const char *missing_part(const struct reader *reader)
{
    return text_string(&reader->real) + reader->existing.length;
}

/*
 * Returns the current rule's path if its links must be followed again later, or else NULL. A deny
 * rule is always rechecked. An allow rule is rechecked only to explain a denial, and only if its
 * path has a link or a missing component.
 */
static const char *path_to_recheck(const struct reader *reader)
{
    const char *path = reader->unresolved.data;
    return reader->deny || *missing_part(reader) || !equals(path, reader->real.data) ? path : NULL;
}

static bool read_directory(struct reader *reader, const cJSON *value)
{
    struct policy_source *source = reader->source;
    AUTO_TEXT struct text path = {0}, suffix = {0};
    if (!rule_string_read(source, value, "dir", reader->deny, &path))
        return false;
    const char *globs = path.data + strcspn(path.data, "*");
    while (*globs && globs > path.data && globs[-1] != '/')
        globs--;
    if (is_in_list("..", globs, "/"))
        return json_fail(source, value, "\"..\" after a * is ambiguous; write the path without it");
    /*
     * A decomposed accent is accepted only in the part of the path that exists with that spelling.
     */
    if (!resolve(reader, value, path.data, (size_t)(globs - path.data)) ||
        !rule_string_check_composed(source, value, missing_part(reader)) ||
        !rule_string_check_composed(source, value, globs))
        return false;

    EACH_PIECE (component, globs, "/")
        if (!piece_is(component, "."))
            text_addf(&suffix, "/%.*s%c", (int)component.length, component.at, '\0');
    const struct rule *rule = reader->rule;
    reader->list->matches_everything |= !reader->real.length && !*globs && !rule->name_glob &&
                                        !rule->class_glob && !rule->loader_glob && !rule->digests;
    const char *kept = keep(reader, &suffix);
    return kept && add_location(reader, LOCATION_DIRECTORY, text_string(&reader->real), kept,
                                path_to_recheck(reader));
}

/*
 * Adds the locations of a "file" rule, whose path may be a link. With "versions", an allow rule
 * covers only the name as written, beside the link or beside its target. It leaves out the target's
 * own name, or else a link from libx.so.1 to libother.so would allow that other library.
 */
static bool add_file_locations(struct reader *reader, enum location_kind kind)
{
    const char *real = reader->real.data;
    if ((kind == LOCATION_FILE || reader->deny) &&
        !add_location(reader, LOCATION_FILE, real, "", path_to_recheck(reader)))
        return false;

    AUTO_TEXT struct text name = text_of("/%s", path_name(reader->unresolved.data)),
                          real_parent = {0};
    AUTO_FREE char *parent = path_directory(reader->unresolved.data);
    AUTO_FREE char *target_parent = strndup(real, (size_t)(strrchr(real, '/') - real));
    if (!parent || !target_parent ||
        real_path_resolve(parent, &real_parent, &reader->existing) != 0)
        return source_out_of_memory(reader->source);
    const char *suffix = keep(reader, &name);
    return suffix && add_location(reader, kind, text_string(&real_parent), suffix, parent) &&
           (kind == LOCATION_FILE || add_location(reader, kind, target_parent, suffix, NULL));
}

static bool read_file(struct reader *reader, const cJSON *value, enum location_kind kind)
{
    struct policy_source *source = reader->source;
    AUTO_TEXT struct text path = {0};
    if (!rule_string_read(source, value, "file", reader->deny, &path))
        return false;
    while (path.length > 1 && path.data[path.length - 1] == '/')
        path.data[--path.length] = '\0';
    if (!resolve(reader, value, path.data, path.length))
        return false;
    struct stat status;
    if (!reader->real.length || equals(path_name(path.data), ".") ||
        (stat(reader->real.data, &status) == 0 && S_ISDIR(status.st_mode)))
        return json_fail(source, value, "\"%.80s\" is a directory; name a file, or use \"dir\"",
                         path.data);
    /* A deny rule that matches nothing is unsafe, so refuse what looks like a misspelt path. */
    if (reader->deny && strpbrk(missing_part(reader), "*?[{\\"))
        return json_fail(
            source, value,
            "\"file\" has no wildcards, so this rule might deny nothing; use \"dir\" and \"name\"");
    return (!reader->deny || rule_string_check_composed(source, value, missing_part(reader))) &&
           add_file_locations(reader, kind);
}

static bool read_rule(struct reader *reader, const cJSON *entry, size_t number)
{
    struct policy_source *source = reader->source;
    if (!json_check_type(source, entry, cJSON_String | cJSON_Object,
                         "a rule: a directory or an object") ||
        !json_check_keys(source, entry, "dir file versions name class loader sha256"))
        return false;
    if (entry->type == cJSON_Object && !entry->child)
        return json_fail(source, entry,
                         "an empty rule would match every file; give it a \"dir\", or remove it");
    struct rule *rule = reader->rule = arena_allocate(reader->arena, sizeof *rule);
    if (!rule)
        return source_out_of_memory(source);
    rule->number = number;

    const cJSON *dir = entry->type == cJSON_String ? entry : json_member(entry, "dir");
    const cJSON *file = json_member(entry, "file");
    const cJSON *versions = json_member(entry, "versions");
    const cJSON *sha256 = json_member(entry, "sha256");
    if (!read_glob(reader, entry, "name", &rule->name_glob) ||
        !read_glob(reader, entry, "class", &rule->class_glob) ||
        !read_glob(reader, entry, "loader", &rule->loader_glob) ||
        (sha256 && !read_digests(reader, sha256)) ||
        !json_check_type(source, versions, cJSON_True | cJSON_False, "true or false") ||
        !make_label(reader, entry))
        return false;
    if (file && (dir || rule->name_glob))
        return json_fail(source, file, "\"file\" is the whole path; remove \"dir\" and \"name\"");
    if (file)
        return read_file(reader, file,
                         versions && versions->type == cJSON_True ? LOCATION_VERSIONS
                                                                  : LOCATION_FILE);
    if (versions)
        return json_fail(source, versions,
                         "\"versions\" goes with \"file\"; add that, or remove it");
    return dir ? read_directory(reader, dir)
               : add_location(reader, LOCATION_DIRECTORY, "", "", NULL);
}

bool rules_read(struct policy *policy, struct policy_source *source, const cJSON *list, bool deny)
{
    struct policy_settings *settings = &policy->settings;
    struct reader reader = {source, &policy->arena, deny ? &policy->deny : &policy->allow, deny};
    bool ok = json_check_type(source, list, cJSON_Array, "a list in [ ]");
    for (const cJSON *entry = list ? list->child : NULL; ok && entry; entry = entry->next) {
        if (settings->allow_count + settings->deny_count == POLICY_MAX_RULES)
            ok = json_fail(source, entry, "more than 50,000 rules; merge rules with *");
        else
            ok = read_rule(&reader, entry, deny ? settings->deny_count++ : settings->allow_count++);
    }
    text_free(&reader.existing);
    text_free(&reader.unresolved);
    text_free(&reader.real);
    return ok;
}
