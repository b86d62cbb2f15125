/* Reads the rules of "allow" or "deny", refuses likely mistakes, and indexes the rules by path. */
#include "policy/rules.h"

#include <limits.h>
#include <sys/stat.h>

#include "lib/base/cleanup.h"
#include "lib/base/digest.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/base/utf8.h"
#include "lib/formats/rule_writer.h"
#include "policy/real_path.h"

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
    const cJSON *node;      /* the string that was read last */
    const char *key;        /* the key that `node` stands for */
    bool is_dir, is_file;   /* that key is "dir", or "file" */
    struct text string;     /* `node` with its variables expanded */
};

/* Reports a mistake in the string that was read last, and returns false. */
#define FAIL(reader, ...) json_fail((reader)->source, (reader)->node, __VA_ARGS__)

static bool is_at_start_of_path(struct reader *reader)
{
    return (reader->is_dir || reader->is_file) && reader->string.length == 0;
}

static size_t variable_name_length(const char *name)
{
    size_t length = 0;
    while (!is_digit(name[0]) && (name[length] == '_' || is_alphanumeric(name[length])))
        length++;
    return length;
}

static bool add_variable(struct reader *reader, const char *name)
{
    const char *content = reader->source->variables(name);
    if (!content || !*content)
        return FAIL(reader, "the variable %.80s is %s; set it, or remove this rule", name,
                    content ? "empty" : "not set");
    if (strchr(content, '*') && !reader->is_file)
        return FAIL(reader, "the variable %.80s holds a *; write wildcards in the policy itself",
                    name);
    /* A variable's relative path means the working directory, but a rule's means the policy's. */
    if (is_at_start_of_path(reader) && content[0] != '/')
        return FAIL(reader,
                    "the variable %.80s holds the relative path \"%.80s\"; make it absolute", name,
                    content);
    text_add(&reader->string, content);
    return true;
}

/*
 * Expands the `$` at `*at` and moves past it. A `$` without braces stands for itself, as in a.B$C,
 * except where it looks like a forgotten ${NAME}: anywhere in "dir", or first in "file".
 */
static bool expand_dollar(struct reader *reader, const char **at)
{
    const char *next = *at + 1;
    if (reader->is_file && starts_with(next, "${")) {
        text_add(&reader->string, "${");
        *at = next + 2;
        return true;
    }
    if (*next != '{') {
        int length = (int)variable_name_length(next);
        if (length > 0 && (reader->is_dir || is_at_start_of_path(reader)))
            return FAIL(reader, "$%.*s is not expanded; write ${%.*s}, or $$ for a dollar sign",
                        length, next, length, next);
        text_add(&reader->string, "$");
        *at = next + (reader->is_dir && *next == '$');
        return true;
    }
    size_t length = variable_name_length(++next);
    if (length == 0 || next[length] != '}')
        return FAIL(reader, "a malformed variable; write ${NAME}, with letters, digits and _");
    AUTO_FREE char *name = strndup(next, length);
    *at = next + length + 1;
    return name ? add_variable(reader, name) : source_out_of_memory(reader->source);
}

static bool expand(struct reader *reader)
{
    struct text *out = &reader->string;
    const char *at = reader->node->valuestring;
    if (is_at_start_of_path(reader) && *at == '~') {
        if (at[1] != '/' && at[1] != '\0')
            return FAIL(reader, "~ stands only for this user's home; write the full path");
        if (!add_variable(reader, "HOME"))
            return false;
        at++;
    }
    while (*at && out->length < PATH_MAX && !out->failed) {
        if (*at != '$')
            text_add_bytes(out, at++, 1);
        else if (!expand_dollar(reader, &at))
            return false;
    }
    if (out->failed)
        return source_out_of_memory(reader->source);
    return out->length < PATH_MAX ||
           FAIL(reader, "\"%s\" is longer than any path; shorten it", reader->key);
}

/* Checks a digest and converts it to lower case. */
static bool normalize_digest(struct reader *reader)
{
    char *digest = reader->string.data;
    size_t length = strspn(digest, "0123456789abcdefABCDEF");
    if (length != DIGEST_HEX_SIZE - 1 || digest[length] != '\0')
        return FAIL(
            reader,
            "\"%.80s\" is not a SHA-256 digest; give the 64 hex digits that sha256sum prints",
            digest);
    for (size_t i = 0; i < length; i++)
        digest[i] = (char)lower_case(digest[i]);
    return true;
}

static bool check_pattern(struct reader *reader)
{
    const char *pattern = reader->string.data;
    bool is_path = reader->is_dir || reader->is_file;
    if (reader->is_dir && strstr(pattern, "**"))
        return FAIL(reader, "** is not supported; a directory covers all below it, and * "
                            "matches within one component");
    if (is_path && pattern[0] != '/' && strchr(pattern, '\\'))
        return FAIL(reader, "\"%.80s\" looks like a Windows path; use /", pattern);
    if (is_path && starts_with(pattern, "file:/"))
        return FAIL(reader, "\"%.80s\" is a URL; write the path alone", pattern);
    if (equals(reader->key, "name") && strchr(pattern, '/'))
        return FAIL(reader, "a file name has no /; put the directory in \"dir\"");
    if (equals(reader->key, "class") && strchr(pattern, '/'))
        return FAIL(reader, "a class name has no /; write it with dots, as in com.example.Main");

    /* A blank, an invisible character or a quote at either end is usually left from pasting. */
    for (const char *rest = pattern; *rest;) {
        bool is_first = rest == pattern;
        if (rule_is_blank_or_quote(utf8_next(&rest)) && (is_first || !*rest))
            return FAIL(reader,
                        "\"%.80s\" %s with a blank or a quote; remove it, or put * in its place",
                        pattern, is_first ? "starts" : "ends");
    }
    return true;
}

/* Refuses a letter that is split into a base and an accent (NFD), as macOS writes file names. */
static bool check_composed(struct reader *reader, const char *string)
{
    for (const char *rest = string; *rest;) {
        uint32_t code = utf8_next(&rest);
        if (utf8_is_combining(code))
            return FAIL(reader,
                        "\"%.80s\" has the combining character U+%04X, and names are compared byte "
                        "by byte; retype the letter as one character (NFC), or put * in its place",
                        string, code);
    }
    return true;
}

/*
 * Refuses the wildcards and escapes of shells and regular expressions in a deny rule. They would be
 * taken literally and match nothing, which is safe only in an allow rule.
 */
static bool check_deny_glob(struct reader *reader)
{
    for (const char *at = reader->node->valuestring; *at; at++) {
        if (starts_with(at, "${"))
            at++;
        else if (strchr("?[{\\", *at) || (unsigned char)*at < ' ')
            return FAIL(reader,
                        "%c has no special meaning, so this rule might deny nothing; use "
                        "*, the only wildcard",
                        *at);
    }
    return reader->is_dir || check_composed(reader, reader->string.data);
}

/* Expands `node`, which stands for the rule's `key`, into `reader->string`, and checks it. */
static bool read_string(struct reader *reader, const cJSON *node, const char *key)
{
    reader->node = node;
    reader->key = key;
    reader->is_dir = equals(key, "dir");
    reader->is_file = equals(key, "file");
    text_clear(&reader->string);
    if (!json_check_type(reader->source, node, cJSON_String, "a string"))
        return false;
    if (!*node->valuestring && reader->is_dir)
        return FAIL(reader, "an empty string is not a directory; write \".\" for the policy's "
                            "own, or \"/\" for all");
    if (!*node->valuestring)
        return FAIL(reader, "\"%s\" is empty; give it a value, or remove it", key);
    if (!expand(reader))
        return false;
    if (equals(key, "sha256"))
        return normalize_digest(reader);
    return check_pattern(reader) && (!reader->deny || reader->is_file || check_deny_glob(reader));
}

/* Copies `text` into the policy, with a second NUL to end a list. Returns NULL without memory. */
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
    return !member || (read_string(reader, member, key) && (*glob = keep(reader, &reader->string)));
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
        if (!read_string(reader, item, "sha256"))
            return false;
        text_add_bytes(&digests, reader->string.data, DIGEST_HEX_SIZE);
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

/* Sets `reader->unresolved` and `reader->real` from the first `length` bytes of the last string. */
static bool resolve(struct reader *reader, size_t length)
{
    struct policy_source *source = reader->source;
    struct text *unresolved = &reader->unresolved;
    const char *path = reader->string.data;
    if (path[0] != '/' && source->path[0] != '/')
        return FAIL(reader, "this path is relative, so name the policy by its full path");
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
        return FAIL(reader, "\"..\" follows %s, which cannot be found; write the path without it",
                    text_string(&reader->real));
    return !error || source_report(source, error, (size_t)reader->node->valueint,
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

static bool read_directory(struct reader *reader, const cJSON *node)
{
    if (!read_string(reader, node, "dir"))
        return false;
    const char *path = reader->string.data, *globs = path + strcspn(path, "*");
    while (*globs && globs > path && globs[-1] != '/')
        globs--;
    if (is_in_list("..", globs, "/"))
        return FAIL(reader, "\"..\" after a * is ambiguous; write the path without it");
    /* A decomposed accent is accepted only in the part of the path that exists so spelt. */
    if (!resolve(reader, (size_t)(globs - path)) || !check_composed(reader, missing_part(reader)) ||
        !check_composed(reader, globs))
        return false;

    AUTO_TEXT struct text suffix = {0};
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

    AUTO_TEXT struct text real_parent = {0};
    AUTO_FREE char *parent = path_directory(reader->unresolved.data);
    AUTO_FREE char *target_parent = strndup(real, (size_t)(strrchr(real, '/') - real));
    const char *suffix = arena_copy(reader->arena, strrchr(reader->unresolved.data, '/'));
    if (!parent || !target_parent || !suffix ||
        real_path_resolve(parent, &real_parent, &reader->existing) != 0)
        return source_out_of_memory(reader->source);
    return add_location(reader, kind, text_string(&real_parent), suffix, parent) &&
           (kind == LOCATION_FILE || add_location(reader, kind, target_parent, suffix, NULL));
}

static bool read_file(struct reader *reader, const cJSON *node, bool with_versions)
{
    if (!read_string(reader, node, "file"))
        return false;
    struct text *path = &reader->string;
    while (path->length > 1 && path->data[path->length - 1] == '/')
        path->data[--path->length] = '\0';
    if (!resolve(reader, path->length))
        return false;
    struct stat status;
    if (!reader->real.length || equals(path_name(path->data), ".") ||
        (stat(reader->real.data, &status) == 0 && S_ISDIR(status.st_mode)))
        return FAIL(reader, "\"%.80s\" is a directory; name a file, or use \"dir\"", path->data);
    /* A deny rule that matches nothing is unsafe, so refuse what looks like a misspelt path. */
    if (reader->deny && strpbrk(missing_part(reader), "*?[{\\"))
        return FAIL(reader, "\"file\" has no wildcards, so this rule might deny nothing; use "
                            "\"dir\" and \"name\"");
    return (!reader->deny || check_composed(reader, missing_part(reader))) &&
           add_file_locations(reader, with_versions ? LOCATION_VERSIONS : LOCATION_FILE);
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
        return read_file(reader, file, versions && versions->type == cJSON_True);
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
    text_free(&reader.string);
    return ok;
}
