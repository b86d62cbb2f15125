#include "cli/learn/rule_builder.h"

#include <limits.h>

#include "cli/common/console.h"
#include "cli/learn/policy_writer.h"
#include "lib/base/digest.h"
#include "lib/base/escape.h"
#include "lib/base/path.h"
#include "lib/base/random_name.h"
#include "lib/base/struct_copy.h"
#include "lib/base/utf8.h"
#include "lib/diagnosis/diagnosis.h"
#include "lib/formats/rule_writer.h"

enum {
    NEVER_A_PROCESS = 2, /* differs from every process key, because those are odd */
};

/* A fact about a file, a process or a path prefix, each of which is known by a hash. */
enum mark {
    MARK_LOADED,        /* the file was allowed */
    MARK_DENIED,        /* the file was part of a denied load */
    MARK_MAY_LOAD,      /* the file was mapped already; loaded first, it would need a rule */
    MARK_WARNED,        /* the user has been told that the file was denied */
    MARK_HAS_VM,        /* the process started a VM */
    MARK_DENIED_PREFIX, /* the path of a denied file starts with this directory or name */
};

struct traced_file {
    struct dict_entry entry;
    struct record_file *file;
    enum mark how;    /* MARK_LOADED, MARK_DENIED or MARK_MAY_LOAD */
    uint64_t key;     /* equal for all temporary copies of one library */
    uint64_t process; /* the process, if it had no VM at the time of the load, or else 0 */
    /* The old policy allows the path, but only for other requesters or with other digests. */
    bool needs_class, must_pin;
    const char *class_name; /* who asked, if `needs_class` is set and a class is known; or "" */
};

struct learn_options learn_options;

static struct dict marks, files = {sizeof(struct traced_file)};
static bool has_jvm, has_conflicts;
static char *public_fault; /* why the default for "other_writers" would refuse a load, or NULL */

/* Returns whether the mark is new. */
static bool set_mark(enum mark mark, uint64_t key)
{
    return dict_add(&marks, DICT_PAIR(mark, key));
}

static bool has_mark(enum mark mark, uint64_t key)
{
    return dict_find(&marks, DICT_PAIR(mark, key));
}

static bool is_real_path(const char *path)
{
    return path[0] == '/' && *path_name(path) && !strstr(path, "/../") && strlen(path) < PATH_MAX;
}

/* An unknown digest is "", which matches no rule. NULL would match a deny rule's digest. */
static const char *traced_digest(void *context)
{
    const struct record_file *file = context;
    return file->sha256 ? file->sha256 : "";
}

/* Returns what the policy that is being extended says about a file, and warns of a deny rule. */
static struct policy_match match_old_policy(const struct record *load, struct record_file *file)
{
    if (!old_policy.policy)
        return (struct policy_match){POLICY_NO_RULE};
    if (policy_settings(old_policy.policy)->jni_only && equals(load->kind, "plain"))
        return (struct policy_match){POLICY_ALLOWED};
    struct policy_subject subject = {
        file->path,     load->class, load->loader.name, load->loader.class, .digest = traced_digest,
        .context = file};
    struct policy_match match = policy_match(old_policy.policy, &subject);
    if (match.outcome == POLICY_DENIED && set_mark(MARK_WARNED, table_hash_string(file->path)))
        console_warn("%s gets no rule, because %s denies it", file->path, match.rule);
    subject.by_path_only = true;
    return match.near_rule ? policy_match(old_policy.policy, &subject) : match;
}

static void note_file(const struct record *load, const cJSON *item, enum mark how, uint64_t process)
{
    struct record_file file = record_file_from_json(item);
    if (!file.path)
        return;
    if (!is_real_path(file.path)) {
        console_warn("no rule for %s: the shim records only real, absolute paths", file.path);
        return;
    }
    /* A file that is no library, such as a linker script, fails to load under any policy. */
    if (equals(load->cause, "not_elf") && equals(load->path, file.path) && load->message &&
        strstr(load->message, " is not a shared library"))
        return;
    file.sha256 = digest_is_valid(file.sha256) ? file.sha256 : NULL;
    struct policy_match old = match_old_policy(load, &file);
    if (old.outcome != POLICY_NO_RULE)
        return;
    AUTO_TEXT struct text key = {0};
    bool is_temporary = file.sha256 && random_name_is_in(file.path);
    if (is_temporary)
        dict_key_add_pattern(&key, file.path);
    dict_key_add(&key, is_temporary ? file.sha256 : file.path);
    uint64_t file_key = table_hash_bytes(memory_text(&key), key.length);
    set_mark(how, file_key);

    dict_key_add(&key, file.link, file.soname, file.alias);
    size_t class_offset = key.length;
    dict_key_add(&key, old.by_requester ? load->class : NULL, old.pinned ? file.sha256 : NULL);
    dict_key_add_number(&key, how);
    dict_key_add_number(&key, process);
    struct traced_file *traced = dict_use(&files, dict_key(&key));
    if (!traced->entry.is_new)
        return;
    traced->entry.block = memory_require(STRUCT_COPY(file, &file.path, &file.sha256, &file.soname,
                                                     &file.alias, &file.link, &file.link_target));
    *traced = (struct traced_file){
        traced->entry, traced->entry.block, how,        file_key,
        process,       old.by_requester,    old.pinned, traced->entry.key.at + class_offset};
}

void rule_builder_receive(struct record *record)
{
    if (record->event != EVENT_LOAD)
        return;
    bool is_vm = record->path && equals(path_name(record->path), "libjvm.so");
    uint64_t process = table_hash_number(record->process) | 1;
    has_jvm |= record->class || is_vm;
    has_conflicts |= record_was_or_would(record, "conflict");
    if (is_vm || equals(record->kind, "jni"))
        set_mark(MARK_HAS_VM, process);
    enum mark how = record_was_or_would(record, "denied") ? MARK_DENIED : MARK_LOADED;
    if (record->public && (how == MARK_LOADED || learn_options.denied) &&
        (!public_fault || strcmp(record->public, public_fault) < 0)) {
        free(public_fault);
        public_fault = memory_copy(record->public);
    }
    process = record->outside_vm ? process : 0;
    for (const cJSON *item = record->needs_rule; item; item = item->next) {
        /* A policy with "processes": "jvm" needs no rule for libjvm.so itself. */
        bool is_vm_itself =
            process && is_vm && equals(record_file_from_json(item).path, record->path);
        note_file(record, item, how, is_vm_itself ? NEVER_A_PROCESS : process);
    }
    if (!learn_options.exact)
        for (const cJSON *item = record->may_need_rule; item; item = item->next)
            note_file(record, item, MARK_MAY_LOAD, process);
}

/*
 * Returns the length of the part of a name that minor upgrades keep, such as "libfoo.so.1" in
 * "libfoo.so.1.2.3". That part is the SONAME where possible. Returns 0 if there is no such version.
 */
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

/* Returns whether a rule may cover all paths that share the first `length` bytes of `path`. */
static bool may_widen(const char *path, size_t length)
{
    return !learn_options.exact && !has_mark(MARK_DENIED_PREFIX, table_hash_bytes(path, length));
}

/* Adds a rule for a file, with the conditions that the old policy has for its path. */
static void add_rule(const struct traced_file *traced, struct text *members, const char *digest)
{
    if (*traced->class_name) {
        text_add(members, ", \"class\": ");
        escape_json(members, traced->class_name);
    } else if (traced->needs_class) {
        console_warn("native code loaded %s, so its new rule lets any class load it too",
                     traced->file->path);
    }
    digest = traced->must_pin ? traced->file->sha256 : digest;
    AUTO_FREE char *line = memory_format("\n    { %s }", memory_text(members));
    if (traced->must_pin && !digest)
        console_warn("%s gets no rule, because the policy requires its digest and the trace has "
                     "none; record the trace with that policy and --audit",
                     traced->file->path);
    else if (digest || !old_policy.policy || !strstr(old_policy.source.text.data, line))
        policy_writer_add(members->data, digest, NULL);
}

/* Adds a "file" rule for `name` in the directory of `path`. */
static void add_file_rule(const struct traced_file *traced, const char *path, struct piece name,
                          bool versions)
{
    AUTO_FREE char *file =
        memory_format("%.*s%.*s", (int)(path_name(path) - path), path, (int)name.length, name.at);
    AUTO_TEXT struct text members = {0};
    rule_add_file(&members, file);
    text_add(&members, versions ? ", \"versions\": true" : "");
    add_rule(traced, &members, NULL);
}

/* Allows one file by `path`, which is its real path or leads to it through a symbolic link. */
static void allow_by_name(const struct traced_file *traced, const char *path)
{
    const struct record_file *file = traced->file;
    const char *name = path_name(path), *real_name = path_name(file->path);
    size_t stem = equals(name, real_name) ? version_stem(name, file->soname) : 0;
    bool versions = stem && may_widen(file->path, (size_t)(real_name - file->path) + stem);
    add_file_rule(traced, path, (struct piece){name, versions ? stem : strlen(name)}, versions);
    /* An upgrade renames a file such as libfoo-1.2.so, but keeps the link that has its SONAME. */
    if (!stem && !learn_options.exact && file->alias && equals(name, real_name) &&
        equals(file->alias, file->soname) && !strchr(file->alias, '/'))
        add_file_rule(traced, path, piece_of(file->alias), false);
}

/* Allows a file by the path `link` + `rest`. Only `rest` may get wildcards; `link` may be empty. */
static void allow_path(const struct traced_file *traced, const char *link, const char *rest)
{
    const struct record_file *file = traced->file;
    AUTO_TEXT struct text pattern = text_of("%s", link);
    /* A wildcard for the random parts of a path is safe only together with a digest. */
    bool pinned =
        file->sha256 && *rest && (rule_needs_digest(rest) || path_anonymous_file_glob(file->path));
    if (pinned)
        random_name_add_glob(&pattern, rest, text_add_bytes);
    else
        text_add(&pattern, rest);
    const char *path = memory_text(&pattern);
    AUTO_FREE char *directory = memory_require(path_directory(path));
    AUTO_FREE char *real_directory = memory_require(path_directory(file->path));
    AUTO_TEXT struct text members = {0};
    rule_add_glob(&members, directory, NULL);
    bool has_star = strchr(memory_text(&members), '*');
    /* Never allow all of a shared directory such as /tmp, where anyone can put a file. */
    bool whole_directory = learn_options.dirs && *rest &&
                           !is_in_list(real_directory, "/ /tmp /var/tmp /dev/shm", " ") &&
                           (pinned || (!has_star && !random_name_is_in(directory) &&
                                       may_widen(real_directory, strlen(real_directory))));
    if (!file->sha256 && random_name_is_in(rest))
        console_warn("%s looks temporary, but the trace has no digest for it, so its rule has "
                     "this one name; put * for the random part, and add \"sha256\"",
                     path);
    if (!whole_directory && !pinned && utf8_is_valid(path)) {
        allow_by_name(traced, path);
    } else {
        text_clear(&members);
        rule_add_glob(&members, directory, whole_directory ? NULL : path_name(path));
        add_rule(traced, &members, pinned ? file->sha256 : NULL);
        if (!whole_directory && !pinned)
            console_warn("the rule for %s matches more than that file, as a policy cannot spell "
                         "its name; rename the file, or add \"sha256\"",
                         path);
    }
}

/* A policy resolves links only before the first star, and U+FFFD marks a byte that was lost. */
static bool has_usable_link(const struct record_file *file)
{
    return file->link && file->link_target && is_real_path(file->link) &&
           is_real_path(file->link_target) && path_is_under(file->path, file->link_target) &&
           !strchr(file->link, '*') && !strstr(file->link, "\xef\xbf\xbd");
}

static void allow_file(const struct traced_file *traced)
{
    const struct record_file *file = traced->file;
    bool linked = !learn_options.exact && has_usable_link(file);
    if (linked)
        allow_path(traced, file->link, file->path + strlen(file->link_target));
    if (!linked || random_name_is_in(file->link))
        allow_path(traced, "", file->path);
    /* A library with version links is no temporary copy, even if its directory looks random. */
    const char *name = path_name(file->path);
    if (!learn_options.exact && !linked && file->alias && file->sha256 &&
        version_stem(name, file->soname) && !random_name_is_in(name) && utf8_is_valid(file->path))
        allow_by_name(traced, file->path);
}

/* Warns about a denied file and, if it gets no rule, keeps wider rules from covering it. */
static void handle_denied(const struct traced_file *traced)
{
    const char *path = traced->file->path;
    bool is_allowed = learn_options.denied || has_mark(MARK_LOADED, traced->key);
    if (set_mark(MARK_WARNED, traced->key))
        console_warn(is_allowed ? "%s was denied in the trace, and this policy allows it; remove "
                                  "its rule if the denial was right"
                                : "%s was denied in the trace, so it gets no rule; if it should "
                                  "load, give --denied",
                     path);
    for (size_t length = 1; !is_allowed && path[length - 1]; length++)
        if (strchr("/.", path[length]))
            set_mark(MARK_DENIED_PREFIX, table_hash_bytes(path, length));
}

static int compare_files(const void *first, const void *second)
{
    const struct traced_file *one = *(void *const *)first, *other = *(void *const *)second;
    return strcmp(one->file->path, other->file->path);
}

/* A policy with "processes": "jvm" does not apply to a process that never starts a VM. */
static bool is_in_scope(const struct traced_file *traced, bool jvm_only)
{
    return !jvm_only || !traced->process || has_mark(MARK_HAS_VM, traced->process);
}

bool rule_builder_write(struct text *out)
{
    const struct policy_settings *old =
        old_policy.policy ? policy_settings(old_policy.policy) : NULL;
    bool jvm_only =
        old ? old->jvm_only : (has_jvm || learn_options.has_archives) && !learn_options.exact;
    dict_sort(&files, compare_files);
    EACH_ENTRY (const struct traced_file, traced, &files)
        if (is_in_scope(traced, jvm_only) && traced->how == MARK_DENIED)
            handle_denied(traced);
    EACH_ENTRY (const struct traced_file, traced, &files)
        if (is_in_scope(traced, jvm_only) && (learn_options.denied || traced->how == MARK_LOADED ||
                                              !has_mark(MARK_DENIED, traced->key)))
            allow_file(traced);
    if (has_conflicts)
        console_warn("the trace has conflicts between class loaders, which no rule admits; "
                     "jniguard report explains them");
    if (old && old->strict)
        console_warn("the policy is strict, and learn writes no rules for the JVM's libraries or "
                     "for dependencies in the system's directories");
    if (public_fault && (!old || old->other_writers != WRITERS_WARN)) {
        AUTO_TEXT struct text remedy = {0};
        diagnose_public_remedy(&remedy, public_fault, "the policy");
        console_warn("%s, so this policy would refuse a library of the trace; %s", public_fault,
                     memory_text(&remedy));
    }
    dict_clear(&marks);
    dict_clear(&files);
    return policy_writer_write(jvm_only, out);
}
