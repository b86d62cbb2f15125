/*
 * Checks, after the real dlopen, that the linker mapped the files that the policy allowed. The shim
 * and the linker both open files by path, so a file can change in between.
 */
#include <stdlib.h>

#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/resolver/search.h"
#include "shim/linker/namespace.h"
#include "shim/load/steps.h"
#include "shim/process/lock.h"

/* An object that the dlopen mapped. The load's handle keeps it mapped. */
struct member {
    struct mapped_object *object;
    int parent; /* the index of the first member that depends on the object, or -1 */
    bool refused;
};

struct verifier {
    struct load *load;
    bool can_deny;
    struct member *members; /* The handle's object comes first, even if it was mapped earlier. */
    size_t count;
    bool is_new;            /* The dlopen mapped the handle's object. */
    struct closure *actual; /* one file for each member */
    bool as_predicted;      /* Every member is in the likeliest closure. */
    struct finding denial;
};

/* Returns the object that satisfies a DT_NEEDED entry of `dependent`, or NULL. */
static struct mapped_object *provider_of(const struct verifier *work, const char *needed,
                                         const struct mapped_object *dependent)
{
    struct mapped_object *object = namespace_find_by_name(&work->load->call, needed);
    /* The linker expands $ORIGIN in a needed name, so fall back to comparing file names. */
    for (struct mapped_object *later = dependent->next; !object && later; later = later->next)
        if (strcmp(path_name(later->name), path_name(needed)) == 0)
            object = later;
    return object;
}

/* Returns whether an object is newly mapped, and not yet verified by a load on any thread. */
static bool is_unverified(const struct verifier *work, const struct mapped_object *object)
{
    for (size_t i = 0; i < work->count; i++)
        if (work->members[i].object == object)
            return false;
    return object->sequence > work->load->before && !object->verified;
}

/*
 * Lists `root` and its newly mapped dependencies. Needs the lock. Returns false if memory runs out.
 */
static bool collect_members(struct verifier *work, struct mapped_object *root)
{
    work->is_new = is_unverified(work, root);
    size_t capacity = (size_t)(mapped_newest() - work->load->before) + 1;
    if (!(work->members = calloc(capacity, sizeof *work->members)))
        return false;
    work->members[work->count++] = (struct member){root, -1};
    for (size_t i = 0; work->is_new && i < work->count; i++) {
        struct mapped_object *dependent = work->members[i].object;
        namespace_assign(&work->load->call, dependent);
        EACH_STRING (needed, dependent->needs) {
            struct mapped_object *object = provider_of(work, needed, dependent);
            if (object && is_unverified(work, object))
                work->members[work->count++] = (struct member){object, (int)i};
        }
    }
    return true;
}

/*
 * Marks the refused members, and those that depend on them, so that later loads are denied too.
 * dlclose may leave them mapped: musl never unmaps, nor does glibc with -z nodelete. Needs the
 * lock.
 */
static void mark_refused(const struct verifier *work)
{
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t i = 0; i < work->count; i++) {
            struct mapped_object *object = work->members[i].object;
            bool refused = work->members[i].refused;
            EACH_STRING (needed, object->needs) {
                const struct mapped_object *provider = provider_of(work, needed, object);
                refused |= provider && provider->refused;
            }
            if (refused && !object->refused)
                changed = object->refused = true;
        }
    }
}

static bool has_same_name(const struct closure_file *file, const struct object_info *seen)
{
    return (linker_is_android && strcmp(file->path, seen->image.name) == 0) ||
           (file->found_as && strcmp(file->found_as, seen->image.name) == 0);
}

/* Returns the file that the policy checked for a mapped object, from any closure, or NULL. */
static struct closure_file *find_checked_file(struct verifier *work, const struct object_info *seen,
                                              bool is_root)
{
    struct closure *likeliest = &work->load->closure;
    bool is_new = work->is_new;
    /* bionic names an object mapped from a descriptor after the whole file, ignoring the offset. */
    if (is_root && is_new && work->load->call.by_descriptor && likeliest->count > 0 &&
        likeliest->files[0].state == CLOSURE_NEW)
        return likeliest->files;
    for (struct closure *closure = likeliest; closure; closure = closure->other) {
        for (size_t i = is_root ? 0 : 1; i < (is_root ? closure->count > 0 : closure->count); i++) {
            struct closure_file *file = &closure->files[i];
            if (file->path && !file->repeated && !(is_new && file->state == CLOSURE_MAPPED) &&
                (file_id_equal(&file->id, &seen->id) || (is_new && has_same_name(file, seen)))) {
                work->as_predicted &= closure == likeliest && file->state != CLOSURE_UNUSABLE;
                return file;
            }
        }
    }
    return NULL;
}

/*
 * Returns whether the object was mapped from the checked file. The kernel is asked only if the
 * policy could deny the load, and only about a new mapping or a pinned file.
 */
static bool is_unchanged(const struct verifier *work, struct closure_file *file,
                         const struct object_info *seen)
{
    if (!work->can_deny)
        return seen->id.inode == 0 || file_id_same_inode(&file->id, &seen->id);
    return (!file->pin && !work->is_new) || backing_file_matches(seen, file);
}

/*
 * Returns whether a pinned file was replaced by an identical copy, as happens when several
 * processes unpack one library to the same path. The copy must have been read since its last write.
 * Otherwise its content may have been restored after the linker read something else.
 */
static bool is_identical_copy(const struct closure_file *checked, struct closure_file *actual,
                              const struct object_info *seen)
{
    return checked->pin && !file_id_same_inode(&checked->id, &actual->id) &&
           strcmp(checked->path, actual->path) == 0 &&
           actual->stamp.accessed_ns >= actual->stamp.modified_ns && closure_pin(actual) &&
           strcmp(actual->digest, checked->digest) == 0 && backing_file_matches(seen, actual);
}

static void deny(struct verifier *work, const char *path, struct finding denial)
{
    trace_warning(work->load->record.id, diagnose_unchecked(path, &denial));
    if (work->denial.cause)
        finding_free(&denial);
    else
        work->denial = denial;
}

static void deny_changed_file(struct verifier *work, const char *path)
{
    const struct closure_file *requested = closure_first_file(&work->load->closure);
    deny(work, path, diagnose_swap(requested ? requested->path : work->load->call.name, path));
}

/* Asks the policy about a file that the resolver did not predict. Returns true if it is allowed. */
static bool judge_unpredicted(struct verifier *work, size_t index, const struct object_info *seen)
{
    struct closure_file *file = &work->actual->files[index];
    struct finding denial = {0};
    struct judge_verdict verdict =
        judge_file(work->load->record.query, work->actual, index, DENIED_UNFORESEEN, &denial);
    if (index == 0 || verdict.denied)
        work->load->verdict = verdict;
    if (verdict.denied) {
        deny(work, file->path, denial);
    } else if (file->pin && !backing_file_matches(seen, file)) {
        deny_changed_file(work, file->path);
        return false;
    }
    return !verdict.denied;
}

static void remember_file(struct mapped_object *object, const struct closure_file *file)
{
    HOLD_LOCK;
    mapped_identify(object, &file->id, &file->stamp, file->path);
    if (file->digest[0] && !object->digest)
        object->digest = strdup(file->digest);
}

/* Describes one member in `actual`, and sets its `refused`. Returns false if memory runs out. */
static bool verify_member(struct verifier *work, size_t index)
{
    struct member *member = &work->members[index];
    struct closure_file *actual = &work->actual->files[work->actual->count++];
    lock_take();
    struct object_info seen = mapped_object_info(member->object);
    lock_release();
    actual->refused = seen.refused;
    actual->state = work->is_new ? CLOSURE_NEW : CLOSURE_MAPPED;
    actual->parent = member->parent;
    actual->name = strdup(index == 0 ? work->load->call.name : path_name(seen.image.name));

    struct closure_file *checked =
        actual->refused ? NULL : find_checked_file(work, &seen, index == 0);
    bool as_checked = checked && is_unchanged(work, checked, &seen);
    if (as_checked) {
        actual->path = strdup(checked->path);
        actual->id = checked->id;
        actual->stamp = checked->stamp;
        actual->system = checked->system;
        memcpy(actual->digest, checked->digest, sizeof actual->digest);
    } else if (backing_file_describe(&seen, actual)) {
        /* Record the files actually mapped, except when refusing a swapped, unpinned file. */
        work->as_predicted &= checked && !checked->pin && work->can_deny;
        actual->system = resolver_is_system_path(actual->path);
    }
    if (!actual->name || !actual->path)
        return false;

    if (!as_checked && !(checked && is_identical_copy(checked, actual, &seen))) {
        bool is_swapped = checked && work->can_deny;
        if (is_swapped)
            deny_changed_file(work, actual->path);
        member->refused = is_swapped || !judge_unpredicted(work, index, &seen);
    }
    if (work->is_new && (as_checked || actual->id.inode != 0))
        remember_file(member->object, actual);
    return true;
}

/*
 * Makes `actual` the head of `chain`. The predicted closures stay behind it, because a learned
 * policy must allow their files too. Files that both have are marked as repeated.
 */
static void insert_in_front(struct closure *actual, struct closure *chain)
{
    struct closure predicted = *chain;
    for (struct closure *link = &predicted; link; link = link->other) {
        EACH_FILE (file, link) {
            for (size_t i = 0; i < actual->count && file->path && !file->repeated; i++) {
                file->repeated = strcmp(file->path, actual->files[i].path) == 0;
                if (file->repeated && !actual->files[i].elf) {
                    actual->files[i].elf = file->elf;
                    file->elf = NULL;
                }
            }
        }
    }
    *chain = (struct closure){.files = actual->files, .count = actual->count, .other = actual};
    *actual = predicted;
}

static bool verify_members(struct verifier *work)
{
    work->actual = calloc(1, sizeof *work->actual);
    if (!work->actual)
        return false;
    work->actual->files = calloc(work->count, sizeof *work->actual->files);
    bool complete = work->actual->files != NULL;
    for (size_t i = 0; complete && i < work->count; i++)
        complete = verify_member(work, i);
    if (complete && !work->as_predicted) {
        insert_in_front(work->actual, &work->load->closure);
    } else {
        closure_free(work->actual);
        free(work->actual);
    }
    return complete;
}

/*
 * Records the name by which the linker will reuse an object. glibc remembers every name that led to
 * the object. musl remembers only the file's own name, and only after a search.
 */
static void add_requested_name(struct mapped_object *object, const char *requested)
{
    if (search_rules.knows_aliases && !strchr(requested, '$'))
        mapped_add_name(object, requested);
    else if (!strchr(requested, '/'))
        mapped_add_name(object, path_name(object->name));
}

/* Records each DT_NEEDED name that led to an object, which the linker's list does not show. */
static void add_dependency_names(const struct closure *closure)
{
    for (const struct closure_name *name = closure->names; name; name = name->older) {
        struct mapped_object *object = mapped_by_id(&closure->files[name->index].id);
        if (object && search_rules.knows_aliases)
            mapped_add_name(object, name->name);
    }
}

struct finding verify_load(struct load *load, void *handle)
{
    const struct open_call *call = &load->call;
    struct verifier work = {load, rules_can_deny(&load->rules, load->record.jni),
                            .as_predicted = true};
    bool known = mapped_refresh();
    /* In another namespace, check only the pinned files. late.c finds any unpredicted file. */
    if (call->in_other_namespace) {
        for (struct closure *link = &load->closure; link; link = link->other)
            EACH_FILE (file, link)
                if (file->pin && !backing_file_matches_by_name(file))
                    deny_changed_file(&work, file->path);
        return work.denial;
    }
    const void *dynamic = load->opened.dynamic = namespace_dynamic_of(handle);

    lock_take();
    struct mapped_object *root = mapped_by_dynamic(dynamic);
    /* On bionic, an unknown handle belongs to an object that was already mapped. */
    if (!dynamic && closure_first_file(&load->closure))
        root = namespace_find_by_id(call, &load->closure.files->id);
    known = known && (root ? collect_members(&work, root) : !dynamic);
    if (root) {
        load->opened = (struct image){"", root->base, root->dynamic};
        root->handle = load->record.api ? handle : root->handle;
        add_requested_name(root, call->name);
    }
    lock_release();

    known = known && (!root || verify_members(&work));
    if (!known && work.can_deny && !work.denial.cause)
        work.denial = diagnose_unverifiable(call->name);
    if (work.is_new) {
        HOLD_LOCK;
        add_dependency_names(&load->closure);
        for (size_t i = 0; i < work.count; i++)
            mapped_mark_verified(work.members[i].object);
        if (work.denial.cause && !load->rules.audit)
            mark_refused(&work);
    }
    free(work.members);
    return work.denial;
}
