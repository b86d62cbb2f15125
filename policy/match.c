/* Following one file down the index, to find the first rule of a list that it matches. */
#include <string.h>
#include <sys/stat.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "policy/directory.h"
#include "policy/rules.h"
#include "policy/value.h"

struct search {
    const struct policy *policy;
    const struct policy_subject *subject;
    bool deny;
    const char *digest; /* NULL until a rule has needed it */
    const char *mark;   /* the last "!/" of the path that was looked at on the disk */
    bool in_archive;    /* and what was seen there */
    const struct rule *found;
    const struct rule *reached[FIELD_COUNT]; /* the first rule that got as far as each field */
};

static void keep_first(const struct rule **kept, const struct rule *rule)
{
    if (rule && (!*kept || rule->number < (*kept)->number))
        *kept = rule;
}

static index_visitor visit_path;

static void follow_field(struct search *search, const struct node *node, enum field field,
                         const char *value)
{
    if (!node->through[field])
        return;
    keep_first(&search->reached[field], node->through[field]);
    const struct policy_subject *subject = search->subject;
    if (search->deny && ((field == FIELD_CLASS && subject->class_unreadable) ||
                         (field == FIELD_LOADER && subject->loader_unreadable)))
        keep_first(&search->found, node->through[field]);
    if (!value)
        return;
    const struct index *index = &search->policy->index;
    if ((node = index_follow(index, node, field, value, strlen(value), visit_path, search)))
        visit_path(search, node, "");
}

/* The file is known to be in the directory that leads to `node`. */
static void visit_fields(struct search *search, const struct node *node)
{
    const struct policy_subject *subject = search->subject;
    keep_first(&search->found, node->rule);
    if (node->through[FIELD_NAME])
        follow_field(search, node, FIELD_NAME, path_name(subject->path));
    follow_field(search, node, FIELD_CLASS, subject->class_name);
    follow_field(search, node, FIELD_LOADER, subject->loader_name);
    follow_field(search, node, FIELD_LOADER, subject->loader_class);
    follow_field(search, node, FIELD_SHA256, search->digest);
}

/* A directory may be named "lib!" too, and must not pass for the inside of an allowed "lib". */
static bool is_archive(const char *path, const char *mark)
{
    AUTO_FREE char *name = strndup(path, (size_t)(mark + 1 - path));
    struct stat status;
    if (!name || lstat(name, &status) == 0 || errno != ENOENT)
        return false;
    name[mark - path] = '\0';
    return stat(name, &status) == 0 ? S_ISREG(status.st_mode) : errno == ENOENT;
}

/* A rule that ends in "x.apk" covers the entries of "x.apk!". */
static void visit_archive(void *context, const struct node *node, const char *mark)
{
    struct search *search = context;
    if (node && !search->deny && search->mark != mark) {
        search->mark = mark;
        search->in_archive = is_archive(search->subject->path, mark);
    }
    if (node && (search->deny || search->in_archive))
        visit_fields(search, node);
}

/* The name itself, and for "versions" also what is left as each ".123" is taken off its end. */
static void visit_file(struct search *search, const struct node *node, const char *name)
{
    const struct index *index = &search->policy->index;
    size_t length = strlen(name);
    const struct node *found = index_follow(index, node, FIELD_FILE, name, length, NULL, NULL);
    if (found)
        visit_fields(search, found);
    while (node->through[FIELD_VERSIONS]) {
        if ((found = index_follow(index, node, FIELD_VERSIONS, name, length, NULL, NULL)))
            visit_fields(search, found);
        size_t end = length;
        while (length > 0 && is_digit(name[length - 1]))
            length--;
        if (length == end || length == 0 || name[--length] != '.')
            return;
    }
}

/* Loops along literal edges and recurses only for globs, of which a rule has few. */
static void visit_path(void *context, const struct node *node, const char *rest)
{
    struct search *search = context;
    const struct index *index = &search->policy->index;
    while (node) {
        visit_fields(search, node);
        const char *component = rest + (*rest == '/');
        if ((node->through[FIELD_FILE] || node->through[FIELD_VERSIONS]) && !strchr(component, '/'))
            visit_file(search, node, component);
        if (!node->through[FIELD_DIR] || !*component)
            return;
        size_t length = strcspn(component, "/");
        rest = component + length;
        if (length > 1 && rest[-1] == '!' && *rest == '/') {
            const struct node *archive =
                index_follow(index, node, FIELD_DIR, component, length - 1, visit_archive, search);
            visit_archive(search, archive, rest - 1);
        }
        node = index_follow(index, node, FIELD_DIR, component, length, visit_path, search);
    }
}

/*
 * Lists each watch that leads elsewhere than when the policy was read: its address, then its real
 * path with a NUL. That is "?" if it cannot be told. A NULL address ends the list.
 */
static void list_moved(const struct watch *watch, struct text *list)
{
    AUTO_TEXT struct text real = {0}, known = {0};
    for (; watch; watch = watch->next) {
        int failure = directory_resolve(watch->written, &real, &known);
        const char *place = failure ? "?" : text_string(&real);
        if (failure == ENOENT || failure == ELOOP || equals(place, watch->real))
            continue;
        text_add_bytes(list, (const char *)&watch, sizeof(void *));
        text_add_bytes(list, place, strlen(place) + 1);
    }
    text_add_bytes(list, (const char *)&(void *){NULL}, sizeof(void *));
}

/* With no way to tell where a denied place is, any file may be in it. */
static void visit_moved(struct search *search, const struct text *list)
{
    const char *path = search->subject->path;
    if (list->failed) {
        keep_first(&search->found, search->deny ? search->policy->watches[true]->rule : NULL);
        return;
    }
    const struct watch *watch;
    for (const char *at = list->data; memcpy((void *)&watch, at, sizeof(void *)), watch;
         at += strlen(at) + 1) {
        at += sizeof(void *);
        const char *rest = starts_with(path, at) ? path + strlen(at) : "?";
        if (at[0] == '?')
            keep_first(&search->found, search->deny ? watch->rule : NULL);
        else if (rest[0] == '/' || rest[0] == '\0')
            visit_path(search, watch->root, rest);
        else if (starts_with(rest, "!/"))
            visit_fields(search, watch->root);
    }
}

static void visit_list(struct search *search)
{
    const struct policy *policy = search->policy;
    const struct watch *watches = policy->watches[search->deny];
    visit_path(search, search->deny ? &policy->deny : &policy->allow, search->subject->path);
    if (search->found || !watches || (!search->deny && !search->subject->as_if_read_now))
        return;
    AUTO_TEXT struct text own = {0};
    struct text *moved =
        search->deny && search->subject->moved_denials ? search->subject->moved_denials : &own;
    if (moved->length == 0)
        list_moved(watches, moved);
    visit_moved(search, moved);
}

/*
 * Goes through the list without the digest, and again with it only if that could find a rule.
 * *digest carries it from one list to the next.
 */
static const struct rule *search_list(struct search *search, const char **digest)
{
    const struct policy_subject *subject = search->subject;
    visit_list(search);
    if (search->found || !search->reached[FIELD_SHA256])
        return search->found;
    if (!*digest && subject->digest)
        *digest = subject->digest(subject->context);
    if (!*digest)
        return search->deny ? search->reached[FIELD_SHA256] : NULL;
    search->digest = *digest;
    visit_list(search);
    return search->found;
}

/* A rule that passed a field reached a later one, so the last field reached is one that failed. */
static struct policy_match nearest_miss(const struct search *search)
{
    for (enum field field = FIELD_SHA256; field > FIELD_NAME; field--) {
        if (search->reached[field])
            return (struct policy_match){.near_rule = search->reached[field]->label,
                                         .near_key = value_keys[field]};
    }
    return (struct policy_match){.other_names = search->reached[FIELD_NAME] != NULL};
}

struct policy_match policy_match(const struct policy *policy, const struct policy_subject *subject)
{
    int saved = errno;
    const char *digest = NULL;
    struct search search = {.policy = policy, .subject = subject, .deny = true};
    const struct rule *rule = search_list(&search, &digest);
    if (!rule) {
        search = (struct search){.policy = policy, .subject = subject};
        rule = search_list(&search, &digest);
    }
    errno = saved;
    if (!rule)
        return nearest_miss(&search);
    return (struct policy_match){
        .outcome = search.deny ? POLICY_DENIED : POLICY_ALLOWED,
        .rule = rule->label,
        .pinned = rule->pinned,
    };
}
