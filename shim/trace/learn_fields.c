#include "shim/trace/learn_fields.h"

#include <limits.h>
#include <stdatomic.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/base/struct_copy.h"
#include "lib/formats/elf.h"
#include "lib/formats/json_out.h"
#include "lib/formats/rule_writer.h"
#include "lib/resolver/candidate.h"
#include "policy/other_writers.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/process/startup.h"
#include "shim/trace/record.h"

/*
 * The last few symbolic links through which libraries were loaded, such as current -> releases/v1.
 * Later loads need them too, because a library finds its dependencies by its own real path.
 */
static struct link {
    const char *path;
    const char *target;
} * links[8];

static void remember_link(const char *path, const char *target)
{
    static size_t count;
    struct link link = {path, target};
    HOLD_LOCK;
    for (size_t i = 0; i < COUNT_OF(links); i++)
        if (links[i] && equals(links[i]->path, path) && equals(links[i]->target, target))
            return;
    free(links[count % COUNT_OF(links)]);
    links[count++ % COUNT_OF(links)] = STRUCT_COPY(link, &link.path, &link.target);
}

/*
 * Remembers the last symbolic link in `path`, and truncates `path`. Links in /proc are skipped,
 * because they would not exist in the next run.
 */
static void note_last_link(char *path)
{
    if (!path || path_is_under(path, "/proc") || path_is_under(path, "/dev/fd"))
        return;
    struct stat status;
    for (; path[0] && lstat(path, &status) == 0; *strrchr(path, '/') = '\0') {
        AUTO_FREE char *target = S_ISLNK(status.st_mode) ? realpath(path, NULL) : NULL;
        if (target) {
            remember_link(path, target);
            return;
        }
    }
}

/*
 * Remembers the links by which the path `spelling` leads to the file `real`. A link in the file's
 * own directory, such as libfoo.so -> libfoo.so.1, is only an alias and is skipped.
 */
static void note_links_to(const char *spelling, const char *real, int links_left)
{
    if (!spelling || path_has_same_directory(spelling, real))
        return;
    AUTO_FREE char *absolute = candidate_absolute_path(spelling);
    AUTO_FREE char *path = absolute ? path_normalize(absolute) : NULL;
    AUTO_FREE char *directory = path ? path_directory(path) : NULL;
    AUTO_FREE char *reached = directory ? realpath(directory, NULL) : NULL;
    AUTO_FREE char *real_directory = path_directory(real);
    if (!reached || equals(reached, real_directory)) {
        note_last_link(directory);
        return;
    }
    /* The file itself is a link to another directory. The link's target may contain more links. */
    AUTO_FREE char *text =
        links_left > 0 && !path_is_under(reached, "/proc") ? calloc(1, PATH_MAX) : NULL;
    AUTO_FREE char *next =
        text && readlink(path, text, PATH_MAX - 1) > 0 ? path_join(reached, text) : NULL;
    note_links_to(next, real, links_left - 1);
    note_last_link(path);
}

/*
 * Remembers a link in $PWD. A service that is started in /srv/current sees only the real path of
 * its working directory, so no library's path shows that link.
 */
static void note_working_directory(void)
{
    static atomic_bool noted;
    const char *spelling = atomic_exchange(&noted, true) ? NULL : startup_variable("PWD");
    const char *real = startup_directory();
    if (!spelling || spelling[0] != '/' || equals(spelling, real))
        return;
    AUTO_FREE char *path = path_normalize(spelling);
    AUTO_FREE char *reached = path ? realpath(path, NULL) : NULL;
    if (reached && equals(reached, real))
        note_last_link(path);
}

static void add_link(struct text *line, const char *path)
{
    HOLD_LOCK;
    const struct link *nearest = NULL;
    for (size_t i = 0; i < COUNT_OF(links); i++)
        if (links[i] && path_is_under(path, links[i]->target) &&
            (!nearest || strlen(links[i]->target) > strlen(nearest->target)))
            nearest = links[i];
    json_out_string_if(line, "link", nearest ? nearest->path : NULL);
    json_out_string_if(line, "link_target", nearest ? nearest->target : NULL);
}

static void add_soname(struct text *line, const struct closure_file *file)
{
    HOLD_LOCK;
    const struct mapped_object *object = mapped_by_id(&file->id);
    if (file->elf || object)
        json_out_string_if(line, "soname", file->elf ? file->elf->soname : object->soname);
}

static void add_file(struct text *line, const struct closure_file *file, const char *spelling)
{
    json_out_open(line, NULL, "{");
    json_out_path(line, file->path);
    json_out_string_if(line, "sha256", file->digest[0] ? file->digest : NULL);
    add_soname(line, file);
    if (spelling && !equals(path_name(spelling), path_name(file->path)))
        json_out_string(line, "alias", path_name(spelling));
    /* Skip archive entries, and the /lib -> /usr/lib link, which no deployment changes. */
    if (!file->id.offset && !(file->system && spelling && starts_with(spelling, "/lib"))) {
        if (startup_directory() && path_is_under(file->path, startup_directory()))
            note_working_directory();
        note_links_to(spelling, file->path, 2);
        add_link(line, file->path);
    }
    text_add(line, "}");
}

/*
 * Returns whether a dlopen of a system library needed no rule only because an earlier load had
 * mapped it as a dependency. The same two loads in the opposite order would need a rule.
 */
static bool was_loaded_as_dependency(const struct judge_query *query, const struct closure *closure)
{
    const struct closure_file *file = closure->files;
    if (file->state != CLOSURE_MAPPED || !file->system || judge_applies(query, closure, 0) ||
        judge_builtin_rule(query, closure, 0))
        return false;
    HOLD_LOCK;
    const struct mapped_object *object = mapped_by_id(&file->id);
    return object && object->verified && object->sequence > query->vm_since;
}

/* Adds `public` if the default "other_writers" setting would refuse the load under any rule. */
static void add_public(struct text *line, const struct judge_query *query,
                       const struct closure *closure)
{
    for (size_t i = 0; i < closure->count; i++) {
        AUTO_TEXT struct text evidence = {0};
        if (judge_applies(query, closure, i) &&
            other_writers_find(&closure->files[i], WRITERS_DENY_PUBLIC, &evidence)) {
            json_out_string(line, "public", text_string(&evidence));
            return;
        }
    }
}

void learn_fields_add(struct text *line, const struct judge_query *query,
                      const struct closure *closure, const char *alias)
{
    struct text needed = {0}, doubtful = {0};
    bool may_need_rule = was_loaded_as_dependency(query, closure);
    for (const struct closure *link = closure; link; link = link->other)
        for (size_t i = 0; i < link->count; i++)
            if (judge_needs_rule(query, link, i))
                add_file(&needed, &link->files[i],
                         i == 0 && alias ? alias : link->files[i].found_as);
    if (may_need_rule)
        add_file(&doubtful, closure->files, NULL);
    bool is_outside_vm = (needed.data || may_need_rule) && !query->vm_since;
    record_add_array(line, "needs_rule", &needed, true);
    record_add_array(line, "may_need_rule", &doubtful, true);
    add_public(line, query, closure);
    json_out_flag(line, "outside_vm", is_outside_vm);
}

void learn_fields_hash_temporary(const struct judge_query *query, struct closure *closure,
                                 bool by_rule)
{
    for (; closure; closure = closure->other) {
        for (size_t i = 0; i < closure->count; i++) {
            struct closure_file *file = &closure->files[i];
            if (judge_needs_rule(query, closure, i) &&
                (path_anonymous_file_glob(file->path) ||
                 rule_needs_digest(by_rule ? path_name(file->path) : file->path)))
                closure_digest(file);
        }
    }
}

/*
 * Hashes a file, reusing a recent digest. A program may retry a failing load for ever, and hashing
 * a 20 MB library takes a hundred times as long as the rest of the retry.
 */
static void hash_with_cache(struct closure_file *file)
{
    static struct known_digest {
        struct file_id id;
        int64_t changed_ns;
        char digest[DIGEST_HEX_SIZE];
    } known[16];
    if (!file->path || file->state == CLOSURE_MAPPED || !S_ISREG(file->mode))
        return;
    struct known_digest *slot = &known[table_hash_number(file->id.inode) % COUNT_OF(known)];
    lock_take();
    if (!file->digest[0] && file_id_equal(&slot->id, &file->id) &&
        slot->changed_ns == file->stamp.changed_ns)
        memcpy(file->digest, slot->digest, sizeof file->digest);
    lock_release();
    if (!closure_digest(file))
        return;
    HOLD_LOCK;
    *slot = (struct known_digest){file->id, file->stamp.changed_ns};
    memcpy(slot->digest, file->digest, sizeof slot->digest);
}

void learn_fields_hash_failed(const struct judge_query *query, struct closure *closure,
                              bool is_denied)
{
    for (size_t i = 0; i < closure->count; i++)
        if (i == 0 || (is_denied && judge_needs_rule(query, closure, i)))
            hash_with_cache(&closure->files[i]);
}
