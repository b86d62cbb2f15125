/* Finds the first rule of a policy that matches a file. rules.h describes the index. */
#include <sys/stat.h>

#include "lib/base/cleanup.h"
#include "lib/base/glob.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "policy/real_path.h"
#include "policy/rules.h"

/* How far a rule got once its path and name had matched. Conditions are tried in this order. */
enum progress {
    WRONG_CLASS,
    WRONG_LOADER,
    WRONG_DIGEST,
    MATCHED,
};

struct search {
    const struct policy_subject *subject;
    const char *file_name;
    bool deny;
    const char *digest; /* NULL until a rule has needed it */
    /* For each `enum progress`, the first rule that got that far. */
    const struct rule *first[MATCHED + 1];
};

static void keep_first(const struct rule **kept, const struct rule *rule)
{
    if (rule && (!*kept || rule->number < (*kept)->number))
        *kept = rule;
}

/* Returns whether the "!/" at `mark` follows an archive, and not a directory such as "lib!". */
static bool is_archive(const char *path, const char *mark)
{
    AUTO_FREE char *name = strndup(path, (size_t)(mark + 1 - path));
    struct stat status;
    if (!name || lstat(name, &status) == 0 || errno != ENOENT)
        return false;
    name[mark - path] = '\0';
    return stat(name, &status) == 0 ? S_ISREG(status.st_mode) : errno == ENOENT;
}

/* Returns whether `rest` matches `globs`, one component each, or is below a path that does. */
static bool matches_directory(const struct search *search, const char *globs, const char *rest)
{
    EACH_STRING (glob, globs) {
        size_t length = *rest == '/' ? 1 + strcspn(rest + 1, "/") : 0;
        if (glob_match_bytes(glob, rest, length))
            rest += length;
        else if (length > 2 && rest[length - 1] == '!' && glob_match_bytes(glob, rest, length - 1))
            rest += length - 1;
        else
            return false;
    }
    /* A rule for "x.apk" also covers the archive's entries, such as "x.apk!/lib/libx.so". */
    const char *path = search->subject->path;
    return rest == path || *rest == '\0' || *rest == '/' ||
           (starts_with(rest, "!/") && (search->deny || is_archive(path, rest)));
}

static bool matches_location(const struct search *search, const struct location *location)
{
    if (!starts_with(search->subject->path, location->prefix))
        return false;
    const char *rest = search->subject->path + strlen(location->prefix);
    if (location->kind == LOCATION_DIRECTORY)
        return matches_directory(search, location->suffix, rest);
    if (!starts_with(rest, location->suffix))
        return false;
    rest += strlen(location->suffix);
    while (location->kind == LOCATION_VERSIONS && rest[0] == '.' && is_digit(rest[1]))
        rest += 1 + strspn(rest + 1, "0123456789");
    return *rest == '\0';
}

static bool matches_if_known(const char *glob, const char *string)
{
    return string && glob_match(glob, string);
}

static enum progress check_conditions(const struct search *search, const struct rule *rule)
{
    const struct policy_subject *subject = search->subject;
    if (rule->class_glob && search->deny && subject->class_unreadable)
        return MATCHED;
    if (rule->class_glob && !matches_if_known(rule->class_glob, subject->class_name))
        return WRONG_CLASS;
    if (rule->loader_glob && search->deny && subject->loader_unreadable)
        return MATCHED;
    if (rule->loader_glob && !matches_if_known(rule->loader_glob, subject->loader_name) &&
        !matches_if_known(rule->loader_glob, subject->loader_class))
        return WRONG_LOADER;
    EACH_STRING (digest, rule->digests)
        if (equals(digest, search->digest))
            return MATCHED;
    return rule->digests ? WRONG_DIGEST : MATCHED;
}

static void try_location(struct search *search, const struct location *location)
{
    const struct rule *rule = location->rule;
    if ((rule->name_glob
             ? glob_match(rule->name_glob, search->file_name)
             : !search->subject->by_path_only || *location->prefix || *location->suffix) &&
        matches_location(search, location))
        keep_first(&search->first[check_conditions(search, rule)], rule);
}

/*
 * Tries the rules whose index key starts with the text that `hash` stands for, and continues with a
 * prefix of `string`. With `then_name`, it also tries each such key plus a prefix of the file's
 * name.
 */
static void try_prefixes(struct search *search, const struct table *index, uint64_t hash,
                         const char *string, bool then_name)
{
    for (;; hash = rules_hash_byte(hash, *string++)) {
        if (then_name && table_first(index, hash))
            try_prefixes(search, index, hash, search->file_name, false);
        else
            EACH_WITH_HASH (const struct location, location, link, index, hash)
                try_location(search, location);
        if (!*string)
            return;
    }
}

/* Follows the links of the list's rules again, and records each location that has moved. */
static void find_relinked(const struct rule_list *list, struct policy_relinked *relinked)
{
    AUTO_TEXT struct text real = {0}, existing = {0};
    const char *previous = NULL;
    int error = 0;
    for (const struct location *old = list->to_recheck; old; old = old->next) {
        if (!equals(old->unresolved, previous))
            error = real_path_resolve(previous = old->unresolved, &real, &existing);
        if (error == ENOENT || error == ELOOP ||
            (!error && equals(text_string(&real), old->prefix)))
            continue;
        const char *prefix = error ? NULL : arena_copy(&relinked->arena, text_string(&real));
        struct location *moved = prefix ? arena_allocate(&relinked->arena, sizeof *moved) : NULL;
        if (moved) {
            *moved = (struct location){old->rule, old->kind, prefix, old->suffix,
                                       .next = relinked->locations};
            relinked->locations = moved;
        } else {
            keep_first(&relinked->unresolved, old->rule);
        }
    }
    relinked->is_filled = true;
}

static void try_list(struct search *search, const struct rule_list *list)
{
    const struct policy_subject *subject = search->subject;
    if (list->index.count > 0)
        try_prefixes(search, &list->index, 0, subject->path, true);
    if (search->first[MATCHED] || (!search->deny && !subject->as_if_read_now))
        return;

    struct policy_relinked own = {0};
    struct policy_relinked *relinked =
        search->deny && subject->relinked_denials ? subject->relinked_denials : &own;
    if (!relinked->is_filled)
        find_relinked(list, relinked);
    for (const struct location *moved = relinked->locations; moved; moved = moved->next)
        try_location(search, moved);
    /* If it is unknown where a deny rule leads, any file may be there, so fail closed. */
    if (search->deny)
        keep_first(&search->first[MATCHED], relinked->unresolved);
    arena_free(&own.arena);
}

/* Returns the list's first matching rule. The file is hashed only if no other rule matches it. */
static const struct rule *search_list(struct search *search, const struct rule_list *list,
                                      const char **digest)
{
    const struct policy_subject *subject = search->subject;
    try_list(search, list);
    if (search->first[MATCHED] || !search->first[WRONG_DIGEST])
        return search->first[MATCHED];
    if (!*digest && subject->digest)
        *digest = subject->digest(subject->context);
    if (!*digest)
        return search->deny ? search->first[WRONG_DIGEST] : NULL;
    search->digest = *digest;
    try_list(search, list);
    return search->first[MATCHED];
}

struct policy_match policy_match(const struct policy *policy, const struct policy_subject *subject)
{
    static const char keys[MATCHED][8] = {"class", "loader", "sha256"};
    int saved_errno = errno;
    const char *digest = NULL;
    struct search search = {subject, path_name(subject->path), .deny = true};
    const struct rule *rule = search_list(&search, &policy->deny, &digest);
    if (!rule) {
        search = (struct search){subject, search.file_name, .deny = false};
        rule = search_list(&search, &policy->allow, &digest);
    }
    errno = saved_errno;
    if (rule)
        return (struct policy_match){search.deny ? POLICY_DENIED : POLICY_ALLOWED, rule->label,
                                     .pinned = rule->digests, .by_name = rule->name_glob,
                                     .by_requester = rule->class_glob || rule->loader_glob};
    for (int progress = WRONG_DIGEST; progress >= WRONG_CLASS; progress--)
        if ((rule = search.first[progress]))
            return (struct policy_match){.near_rule = rule->label,
                                         .near_key = keys[progress],
                                         .pinned = rule->digests,
                                         .by_requester = rule->class_glob || rule->loader_glob};
    return (struct policy_match){POLICY_NO_RULE};
}
