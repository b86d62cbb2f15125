#include "shim/load/verify.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/resolver/search.h"
#include "shim/linker/identity.h"
#include "shim/linker/view.h"
#include "shim/load/batch.h"
#include "shim/process/lock.h"
#include "shim/trace/trace.h"

struct verifying {
    const struct verify_case *load;
    struct closure *chain;
    bool policed;
    struct batch batch;
    struct closure *actual; /* a file for each member of the batch */
    bool as_likely;         /* every one is of the likeliest closure */
    struct verification result;
};

static bool has_its_name(const struct closure_file *file, const struct sighting *seen)
{
    return (linker_is_android && strcmp(file->path, seen->image.name) == 0) ||
           (file->found_as && strcmp(file->found_as, seen->image.name) == 0);
}

/* The file that was judged in this object's place, in whichever closure; or NULL. */
static struct closure_file *checked_file(struct verifying *work, const struct sighting *seen,
                                         bool is_root)
{
    struct closure *likeliest = work->chain;
    bool is_new = work->batch.is_new;
    /* bionic names what it maps from a descriptor after the whole file, whatever the offset. */
    if (is_root && is_new && work->load->call->by_descriptor && likeliest->count > 0 &&
        likeliest->files[0].state == CLOSURE_NEW)
        return likeliest->files;
    for (struct closure *closure = likeliest; closure; closure = closure->other) {
        for (size_t i = is_root ? 0 : 1; i < (is_root ? closure->count > 0 : closure->count); i++) {
            struct closure_file *file = &closure->files[i];
            if (file->path && !file->repeated && !(is_new && file->state == CLOSURE_MAPPED) &&
                (file_id_equal(&file->id, &seen->id) || (is_new && has_its_name(file, seen)))) {
                work->as_likely &= closure == likeliest && file->state != CLOSURE_UNUSABLE;
                return file;
            }
        }
    }
    return NULL;
}

static bool still_is(const struct verifying *work, struct closure_file *file,
                     const struct sighting *seen)
{
    if (!work->policed)
        return seen->id.inode == 0 || file_id_same_inode(&file->id, &seen->id);
    return (!file->pin && !work->batch.is_new) || identity_is_file(seen, file);
}

/*
 * Processes that unpack one library to one place replace each other's copies. This one must have
 * been read since its last write, or it may have been put right after the linker had it.
 */
static bool is_same_content(const struct closure_file *checked, struct closure_file *actual,
                            const struct sighting *seen)
{
    return checked->pin && !file_id_same_inode(&checked->id, &actual->id) &&
           strcmp(checked->path, actual->path) == 0 &&
           actual->stamp.accessed_ns >= actual->stamp.modified_ns && closure_pin(actual) &&
           strcmp(actual->digest, checked->digest) == 0 && identity_is_file(seen, actual);
}

static void complain(struct verifying *work, const char *path, struct finding denial)
{
    trace_warning(work->load->load_id, diagnose_unchecked(path, &denial));
    if (work->result.denial.cause)
        finding_free(&denial);
    else
        work->result.denial = denial;
}

static void complain_of_change(struct verifying *work, const char *path)
{
    const struct closure_file *asked_for = closure_first_file(work->chain);
    complain(work, path, diagnose_swap(asked_for ? asked_for->path : work->load->call->name, path));
}

/* True if the file is allowed after all. */
static bool judge_unforeseen(struct verifying *work, size_t index, const struct sighting *seen)
{
    struct closure_file *file = &work->actual->files[index];
    struct finding denial = {0};
    struct judge_verdict verdict =
        judge_file(work->load->question, work->actual, index, DENIED_UNFORESEEN, &denial);
    if (index == 0 || verdict.denied)
        work->result.verdict = verdict;
    if (verdict.denied) {
        complain(work, file->path, denial);
    } else if (file->pin && !identity_is_file(seen, file)) {
        complain_of_change(work, file->path);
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

/* Fills in the member's place in `actual`, and says whether it is refused. False without memory. */
static bool verify_member(struct verifying *work, size_t index)
{
    struct batch_member *member = &work->batch.members[index];
    struct closure_file *actual = &work->actual->files[work->actual->count++];
    lock_take();
    struct sighting seen = mapped_sighting(member->object);
    lock_release();
    actual->refused = seen.refused;
    actual->state = work->batch.is_new ? CLOSURE_NEW : CLOSURE_MAPPED;
    actual->parent = member->parent;
    actual->name = strdup(index == 0 ? work->load->call->name : path_name(seen.image.name));

    struct closure_file *checked = actual->refused ? NULL : checked_file(work, &seen, index == 0);
    bool as_checked = checked && still_is(work, checked, &seen);
    if (as_checked) {
        actual->path = strdup(checked->path);
        actual->id = checked->id;
        actual->stamp = checked->stamp;
        actual->system = checked->system;
        memcpy(actual->digest, checked->digest, sizeof actual->digest);
    } else if (identity_describe(&seen, actual)) {
        work->as_likely &= checked && !checked->pin && work->policed;
        actual->system = resolver_is_system_path(actual->path);
    }
    if (!actual->name || !actual->path)
        return false;

    if (!as_checked && !(checked && is_same_content(checked, actual, &seen))) {
        bool is_swapped = checked && work->policed;
        if (is_swapped)
            complain_of_change(work, actual->path);
        member->refused = is_swapped || !judge_unforeseen(work, index, &seen);
    }
    if (work->batch.is_new && (as_checked || actual->id.inode != 0))
        remember_file(member->object, actual);
    return true;
}

/* The foreseen closures stay behind it: a policy must allow their files too. */
static void put_first(struct closure *actual, struct closure *chain)
{
    struct closure foreseen = *chain;
    for (struct closure *link = &foreseen; link; link = link->other) {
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
    *actual = foreseen;
}

static bool verify_batch(struct verifying *work)
{
    work->actual = calloc(1, sizeof *work->actual);
    if (!work->actual)
        return false;
    work->actual->files = calloc(work->batch.count, sizeof *work->actual->files);
    bool complete = work->actual->files != NULL;
    for (size_t i = 0; complete && i < work->batch.count; i++)
        complete = verify_member(work, i);
    if (complete && !work->as_likely) {
        put_first(work->actual, work->chain);
    } else {
        closure_free(work->actual);
        free(work->actual);
    }
    return complete;
}

/* In another namespace only pinned files are compared. One that was not foreseen is found late. */
static void verify_out_of_sight(struct verifying *work)
{
    for (struct closure *link = work->chain; link; link = link->other)
        EACH_FILE (file, link)
            if (file->pin && !identity_pin_holds_by_name(file))
                complain_of_change(work, file->path);
}

/* Without aliases, a search that leads to an object gives it its own file's name. */
static void learn_name(struct mapped_object *object, const char *asked_for)
{
    if (search_rules.knows_aliases && !strchr(asked_for, '$'))
        mapped_add_name(object, asked_for);
    else if (!strchr(asked_for, '/'))
        mapped_add_name(object, path_name(object->name));
}

/* The linker does not show that a dependency's name has led to an object of another name. */
static void learn_names(const struct closure *closure)
{
    for (const struct closure_name *name = closure->names; name; name = name->older) {
        struct mapped_object *object = mapped_by_id(&closure->files[name->index].id);
        if (object && search_rules.knows_aliases)
            mapped_add_name(object, name->name);
    }
}

struct verification verify_load(const struct verify_case *load, struct closure *chain, void *handle)
{
    const struct open_call *call = load->call;
    struct verifying work = {load, chain, rules_police(load->rules, load->question->jni),
                             .as_likely = true, .result.verdict = load->verdict};
    bool known = mapped_refresh();
    if (call->out_of_sight) {
        verify_out_of_sight(&work);
        return work.result;
    }
    const void *dynamic = view_dynamic_of(handle);

    lock_take();
    struct mapped_object *root = mapped_by_dynamic(dynamic);
    /* A handle that says nothing is of an object that was there already. */
    if (!dynamic && closure_first_file(chain))
        root = view_by_id(call, &chain->files->id);
    known = known && (root ? batch_gather(&work.batch, call, root, load->before) : !dynamic);
    work.result.dynamic = root ? root->dynamic : dynamic;
    if (root) {
        work.result.base = root->base;
        learn_name(root, call->name);
    }
    lock_release();

    known = known && (!root || verify_batch(&work));
    if (!known && work.policed && !work.result.denial.cause)
        work.result.denial = diagnose_unverifiable(call->name);
    lock_take();
    if (work.batch.is_new) {
        learn_names(chain);
        batch_conclude(&work.batch, call, work.result.denial.cause && !load->rules->audit);
    }
    lock_release();
    free(work.batch.members);
    return work.result;
}
