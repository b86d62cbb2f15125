#include "cli/learn/lesson.h"

#include <limits.h>

#include "cli/common/memory.h"
#include "lib/base/block.h"
#include "lib/base/cleanup.h"
#include "lib/base/digest.h"
#include "lib/base/path.h"
#include "lib/base/utf8.h"
#include "lib/diagnosis/diagnosis.h"
#include "lib/formats/rule_text.h"
#include "policy/policy.h"

enum {
    MOST_STARS = 32 /* in a rule's directory */
};

enum mark {
    MARK_LOADED,       /* this file was let in */
    MARK_DENIED,       /* it was part of a load that was denied */
    MARK_MAY_LOAD,     /* it was mapped already, and would need a rule in another order */
    MARK_LISTED,       /* it is in `files` */
    MARK_REPORTED,     /* the user has been told of its denial */
    MARK_HOLDS_VM,     /* this process */
    MARK_NOT_TO_WIDEN, /* a denied file's path starts with this directory or name */
};

struct lesson_file {
    struct record_need need;
    enum mark how;    /* one of the first three */
    uint64_t key;     /* the same for the copies of one temporary file */
    uint64_t process; /* which held no VM yet; or 0 */
};

/* Those with the same members are written as one rule. */
struct lesson_rule {
    char *members;                /* as JSON, but for "sha256" */
    char digest[DIGEST_HEX_SIZE]; /* empty for none */
};

/* Returns whether the mark is new. */
static bool set_mark(struct lesson *lesson, enum mark mark, uint64_t key)
{
    lesson->marks.entry_size = sizeof(struct recent_entry);
    lesson->marks.capacity = SIZE_MAX;
    return ((struct recent_entry *)recent_use(&lesson->marks, mark, key))->fresh;
}

static bool has_mark(const struct lesson *lesson, enum mark mark, uint64_t key)
{
    return recent_find(&lesson->marks, mark, key);
}

static bool is_digest(const char *digest)
{
    return digest && strlen(digest) == DIGEST_HEX_SIZE - 1 &&
           strspn(digest, "0123456789abcdef") == DIGEST_HEX_SIZE - 1;
}

static bool is_real_path(const char *path)
{
    return path[0] == '/' && *path_name(path) && !strstr(path, "/../") && strlen(path) < PATH_MAX;
}

static uint64_t hash_with(uint64_t hash, const char *string)
{
    return table_hash_number(hash + (string ? table_hash_string(string) : 0));
}

static void note_file(struct lesson *lesson, const struct record *load, struct lesson_file file)
{
    struct record_need *need = &file.need;
    if (!is_real_path(need->path)) {
        lesson->warn("no rule for %s: the shim records only real, absolute paths", need->path);
        return;
    }
    if (equals(load->cause, "not_elf") && equals(load->path, need->path) && load->message &&
        strstr(load->message, " is not a shared library"))
        return;
    need->sha256 = is_digest(need->sha256) ? need->sha256 : NULL;
    AUTO_TEXT struct text shape = {0};
    random_name_add_shape(&shape, need->path, text_add_bytes);
    file.key = need->sha256 && looks_random(need->path)
                   ? hash_with(hash_with(0, shape.data), need->sha256)
                   : hash_with(0, need->path);
    set_mark(lesson, file.how, file.key);
    uint64_t details =
        hash_with(hash_with(hash_with(file.key + file.how, need->link), need->soname), need->alias);
    if (!set_mark(lesson, MARK_LISTED, details + file.process))
        return;
    void *copy = memory_need(BLOCK_OF(file, &need->path, &need->sha256, &need->soname, &need->alias,
                                      &need->link, &need->link_target));
    text_add_bytes(&lesson->files, (const char *)&copy, sizeof copy);
}

void lesson_receive(void *context, struct record *record)
{
    struct lesson *lesson = context;
    if (record->event != EVENT_LOAD)
        return;
    const char *name = record->path ? path_name(record->path) : "";
    bool is_vm = equals(name, "libjvm.so"), is_exact = lesson->breadth == LESSON_EXACT;
    uint64_t process = hash_with((uint64_t)record->pid, record->proc) | 1;
    lesson->has_jvm |= record->class_name || is_vm;
    lesson->has_conflicts |= record_was_or_would(record, "conflict");
    if (is_vm || equals(record->kind, "jni"))
        set_mark(lesson, MARK_HOLDS_VM, process);
    enum mark how = record_was_or_would(record, "denied") ? MARK_DENIED : MARK_LOADED;
    if (record->public && (how == MARK_LOADED || lesson->admits_denied) &&
        (!lesson->public || strcmp(record->public, lesson->public) < 0)) {
        free(lesson->public);
        lesson->public = memory_copy(record->public);
    }
    struct lesson_file file = {.how = how};
    while (record_next_need(&record->needs_rule, &file.need)) {
        /* A policy for JVMs needs no rule for the VM's own file. No process has that number. */
        bool is_vm_itself = is_vm && equals(file.need.path, record->path);
        file.process = !record->outside_vm ? 0 : is_vm_itself ? 2 : process;
        note_file(lesson, record, file);
    }
    file.process = record->outside_vm ? process : 0;
    file.how = MARK_MAY_LOAD;
    while (!is_exact && record_next_need(&record->may_need_rule, &file.need))
        note_file(lesson, record, file);
}

/* It takes the text. */
static void add_rule(struct lesson *lesson, struct text *members, const char *digest)
{
    struct lesson_rule rule = {memory_need(text_take(members))};
    if (digest)
        memcpy(rule.digest, digest, sizeof rule.digest);
    text_add_bytes(&lesson->rules, (const char *)&rule, sizeof rule);
}

void lesson_admit(struct lesson *lesson, const char *digest)
{
    add_rule(lesson, &(struct text){0}, digest);
}

/* The length of "libfoo.so.1" in "libfoo.so.1.2.3", which is the SONAME if it can be; or 0. */
static size_t version_stem(const char *name, const char *soname)
{
    const char *suffix = strstr(name, ".so.");
    if (!suffix || equals(name, soname))
        return 0;
    size_t stem =
        soname && strstr(soname, ".so.") && starts_with(name, soname) && name[strlen(soname)] == '.'
            ? strlen(soname)
            : (size_t)(suffix - name) + 4 + strspn(suffix + 4, "0123456789");
    const char *at = name + stem;
    while (at[0] == '.' && is_digit(at[1]))
        at += 1 + strspn(at + 1, "0123456789");
    return !*at && at > name + stem ? stem : 0;
}

/* Whether a rule for all paths that share the first `length` bytes keeps denied files out. */
static bool may_widen(const struct lesson *lesson, const char *path, size_t length)
{
    return lesson->breadth != LESSON_EXACT &&
           !has_mark(lesson, MARK_NOT_TO_WIDEN, table_hash_bytes(path, length));
}

/* `place` is the file's path, or another that leads to it. */
static void admit_file(struct lesson *lesson, const struct record_need *need, const char *place)
{
    const char *name = path_name(need->path);
    size_t stem = equals(name, path_name(place)) ? version_stem(name, need->soname) : 0;
    bool versions = stem && may_widen(lesson, need->path, (size_t)(name - need->path) + stem);
    AUTO_FREE char *file = memory_format(
        "%.*s", (int)(versions ? (size_t)(path_name(place) - place) + stem : strlen(place)), place);
    struct text members = {0};
    rule_add_file(&members, file);
    text_add(&members, versions ? ", \"versions\": true" : "");
    add_rule(lesson, &members, NULL);
    /* Where the version stands elsewhere, as in libfoo-1.2.so, only the SONAME's link lasts. */
    if (!stem && lesson->breadth != LESSON_EXACT && need->alias &&
        equals(need->alias, need->soname) && !strchr(need->alias, '/') &&
        equals(name, path_name(place))) {
        AUTO_FREE char *link =
            memory_format("%.*s%s", (int)(path_name(place) - place), place, need->alias);
        rule_add_file(&members, link);
        add_rule(lesson, &members, NULL);
    }
}

/* The rule for a file that is `rest` below `link`, which stands as it is and may be empty. */
static void admit_below(struct lesson *lesson, const struct record_need *need, const char *link,
                        const char *rest)
{
    AUTO_TEXT struct text shape = text_of("%s", link);
    /* Only a digest makes it safe to admit other names. */
    bool pinned =
        need->sha256 && *rest && (rule_needs_digest(rest) || path_nameless_kind(need->path));
    if (pinned)
        random_name_add_shape(&shape, rest, text_add_bytes);
    else
        text_add(&shape, rest);
    const char *place = memory_text(&shape);
    AUTO_FREE char *directory = memory_need(path_directory(place));
    AUTO_FREE char *home = memory_need(path_directory(need->path));
    struct text members = {0};
    rule_add_glob(&members, directory, NULL);
    size_t stars = 0;
    for (const char *at = memory_text(&members); *at; at++)
        stars += *at == '*';
    /* Whoever can write to one of these could put any file there. */
    bool whole_directory =
        lesson->breadth == LESSON_DIRECTORIES && *rest &&
        !is_among(home, "/ /tmp /var/tmp /dev/shm", " ") &&
        (pinned || (!stars && !looks_random(directory) && may_widen(lesson, home, strlen(home))));
    if (!need->sha256 && looks_random(rest))
        lesson->warn("%s looks temporary, but the trace has no digest for it, so its rule has "
                     "this one name; put * for the random part, and add \"sha256\"",
                     place);
    text_free(&members);
    if (!whole_directory && !pinned && utf8_is_valid(place)) {
        admit_file(lesson, need, place);
    } else if (stars > MOST_STARS) {
        lesson->warn("no rule for %s: a policy cannot hold so long a pattern", need->path);
    } else {
        rule_add_glob(&members, directory, whole_directory ? NULL : path_name(place));
        add_rule(lesson, &members, pinned ? need->sha256 : NULL);
        if (!whole_directory && !pinned)
            lesson->warn("the rule for %s matches more than that file, as a policy cannot spell "
                         "its name; rename the file, or add \"sha256\"",
                         place);
    }
}

/* A policy follows a link only up to the first star. */
static bool has_usable_link(const struct record_need *need)
{
    return need->link && need->link_target && is_real_path(need->link) &&
           is_real_path(need->link_target) && path_is_under(need->path, need->link_target) &&
           !strchr(need->link, '*') && !strstr(need->link, "\xef\xbf\xbd");
}

static void admit(struct lesson *lesson, const struct record_need *need)
{
    bool exact = lesson->breadth == LESSON_EXACT;
    bool linked = !exact && has_usable_link(need);
    if (linked)
        admit_below(lesson, need, need->link, need->path + strlen(need->link_target));
    if (!linked || looks_random(need->link))
        admit_below(lesson, need, "", need->path);
    /* Nothing unpacks a library with links to its versions, so this directory only looks random. */
    const char *name = path_name(need->path);
    if (!exact && !linked && need->alias && need->sha256 && version_stem(name, need->soname) &&
        !looks_random(name) && utf8_is_valid(need->path))
        admit_file(lesson, need, need->path);
}

static int compare_files(const void *first, const void *second)
{
    const struct lesson_file *one = *(void *const *)first, *other = *(void *const *)second;
    return strcmp(one->need.path, other->need.path);
}

/* Says what becomes of a denied file, and keeps wider rules from covering one that is left out. */
static void settle_denied(struct lesson *lesson, const struct lesson_file *file)
{
    const char *path = file->need.path;
    bool is_admitted = lesson->admits_denied || has_mark(lesson, MARK_LOADED, file->key);
    if (set_mark(lesson, MARK_REPORTED, file->key))
        lesson->warn(is_admitted ? "%s was denied in the trace, and this policy allows it; remove "
                                   "its rule if the denial was right"
                                 : "%s was denied in the trace, so it gets no rule; if it should "
                                   "load, give --denied",
                     path);
    for (size_t length = 1; !is_admitted && path[length - 1]; length++)
        if (strchr("/.", path[length]))
            set_mark(lesson, MARK_NOT_TO_WIDEN, table_hash_bytes(path, length));
}

static void make_rules(struct lesson *lesson, bool jvm_only)
{
    const struct lesson_file **files = (void *)memory_text(&lesson->files);
    size_t count = 0;
    for (size_t i = 0; i < lesson->files.length / sizeof(void *); i++) {
        const struct lesson_file *file = files[i];
        if (!jvm_only || !file->process || has_mark(lesson, MARK_HOLDS_VM, file->process)) {
            files[i] = files[count];
            files[count++] = file;
        }
    }
    qsort((void *)files, count, sizeof(void *), compare_files);
    for (size_t i = 0; i < count; i++)
        if (files[i]->how == MARK_DENIED)
            settle_denied(lesson, files[i]);
    for (size_t i = 0; i < count; i++)
        if (lesson->admits_denied || files[i]->how == MARK_LOADED ||
            !has_mark(lesson, MARK_DENIED, files[i]->key))
            admit(lesson, &files[i]->need);
}

static int compare_rules(const void *first, const void *second)
{
    const struct lesson_rule *one = first, *other = second;
    int order = strcmp(one->members, other->members);
    return order ? order : strcmp(one->digest, other->digest);
}

/* The rules share their members. One with no digest sorts first, and makes the others needless. */
static void write_rule(const struct lesson_rule *rules, size_t count, struct text *out)
{
    text_addf(out, "    { %s", rules->members);
    if (rules->digest[0]) {
        text_add(out, rules->members[0] ? ",\n      \"sha256\": [" : "\"sha256\": [");
        for (size_t i = 0; i < count; i++)
            if (i == 0 || compare_rules(&rules[i - 1], &rules[i]) != 0)
                text_addf(out, "%s\"%s\"", i ? ",\n                 " : "", rules[i].digest);
        text_add(out, "]");
    }
    text_add(out, " }");
}

bool lesson_write(struct lesson *lesson, struct text *out)
{
    bool jvm_only = lesson->has_jvm && lesson->breadth != LESSON_EXACT;
    make_rules(lesson, jvm_only);
    struct lesson_rule *rules = (void *)memory_text(&lesson->rules);
    size_t count = lesson->rules.length / sizeof *rules, written = 0;
    qsort(rules, count, sizeof *rules, compare_rules);
    text_addf(out, "{\n  \"version\": 1,\n%s  \"allow\": [",
              jvm_only ? "  \"processes\": \"jvm\",\n" : "");
    for (size_t first = 0, end = 0; first < count; first = end, written++) {
        while (end < count && equals(rules[first].members, rules[end].members))
            end++;
        text_add(out, first ? ",\n" : "\n");
        write_rule(&rules[first], end - first, out);
    }
    text_add(out, count ? "\n  ]\n}\n" : "]\n}\n");
    if (lesson->has_conflicts)
        lesson->warn("the trace has conflicts between class loaders, which no rule admits; "
                     "jniguard report explains them");
    AUTO_TEXT struct text remedy = {0};
    if (lesson->public) {
        diagnose_public_remedy(&remedy, lesson->public, "the policy");
        lesson->warn("%s, so this policy would refuse a library of the trace; %s", lesson->public,
                     memory_text(&remedy));
    }
    return written <= POLICY_MOST_RULES && out->length <= POLICY_LARGEST;
}

void lesson_free(struct lesson *lesson)
{
    for (size_t i = 0; i < lesson->files.length / sizeof(void *); i++)
        free(((void **)lesson->files.data)[i]);
    for (size_t i = 0; i < lesson->rules.length / sizeof(struct lesson_rule); i++)
        free(((struct lesson_rule *)lesson->rules.data)[i].members);
    text_free(&lesson->files);
    text_free(&lesson->rules);
    recent_clear(&lesson->marks);
    free(lesson->public);
}
