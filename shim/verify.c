#include "shim/verify.h"

#include <string.h>

#include "base/cleanup.h"
#include "base/path.h"
#include "shim/linker/proc_maps.h"
#include "shim/linker/view.h"
#include "shim/lock.h"

/* The objects that one call mapped. The handle keeps them, and so their index entries, alive. */
struct batch {
    struct mapped_object **objects;
    size_t count;
    bool disturbed; /* other loads or unloads ran meanwhile, so the resolver's view was old */
};

static bool batch_has(const struct batch *batch, const struct mapped_object *object)
{
    for (size_t i = 0; i < batch->count; i++)
        if (batch->objects[i] == object)
            return true;
    return false;
}

static struct mapped_object *provider_of(const struct open_call *call, const char *need,
                                         struct mapped_object *needer)
{
    struct mapped_object *object = view_by_name(call, need);
    /* A name with $ORIGIN in it is known to the linker only after expansion. */
    for (struct mapped_object *later = needer->next; !object && later; later = later->next)
        if (strcmp(path_name(later->name), path_name(need)) == 0)
            object = later;
    return object;
}

/* The resolver saw an object that is newer than the load: another thread had just mapped it. */
static bool was_seen_mapped(const struct closure *closure, const struct batch *batch)
{
    for (size_t i = 0; i < closure->count; i++)
        if (closure->files[i].state == CLOSURE_MAPPED &&
            batch_has(batch, mapped_by_id(&closure->files[i].id)))
            return true;
    return false;
}

static bool gather(struct batch *batch, const struct load *load, struct mapped_object *root,
                   struct mapped_moment now)
{
    struct mapped_moment before = load->before;
    size_t newcomers = (size_t)(now.sequence - before.sequence);
    if (root->sequence <= before.sequence)
        return true;
    batch->objects = calloc(newcomers, sizeof(struct mapped_object *));
    if (!batch->objects)
        return false;
    batch->objects[batch->count++] = root;
    for (size_t i = 0; i < batch->count; i++) {
        view_place(&load->call, batch->objects[i]);
        for (const char *need = batch->objects[i]->needs; *need; need += strlen(need) + 1) {
            struct mapped_object *object = provider_of(&load->call, need, batch->objects[i]);
            if (object && object->sequence > before.sequence && object->sequence <= now.sequence &&
                !batch_has(batch, object))
                batch->objects[batch->count++] = object;
        }
    }
    batch->disturbed = now.removals != before.removals || batch->count != newcomers;
    return true;
}

/* What the index has on an object, copied so that files can be read without the lock. */
struct sighting {
    struct image image;
    const char *absolute_name;
    struct file_id id; /* of the file that bore the name just after the load */
    struct file_stamp stamp;
};

static struct sighting sight(const struct mapped_object *object)
{
    lock_take();
    struct sighting seen = {{object->name, object->base, object->dynamic},
                            object->absolute_name,
                            object->id,
                            object->stamp};
    lock_release();
    return seen;
}

static struct closure_file *checked_file(const struct load *load, const struct sighting *seen,
                                         bool is_root)
{
    const struct closure *closure = &load->closure;
    /* bionic names what it maps from a descriptor after the whole file, whatever the offset. */
    if (is_root && load->call.by_descriptor && closure->files[0].state == CLOSURE_NEW)
        return closure->files;
    for (size_t i = 0; i < closure->count; i++) {
        struct closure_file *file = &closure->files[i];
        if (file->state != CLOSURE_NEW && file->state != CLOSURE_UNUSABLE)
            continue;
        if (file_id_equal(&file->id, &seen->id) ||
            (linker_is_android && strcmp(file->path, seen->image.name) == 0) ||
            (file->found_as && strcmp(file->found_as, seen->image.name) == 0))
            return file;
    }
    return NULL;
}

static bool content_is_unchanged(const struct closure_file *file, const struct file_stamp *now)
{
    if (file_was_rewritten(&file->stamp, now))
        return false;
    if (!file->digest[0] || file->stamp.changed_ns == now->changed_ns)
        return true;
    /* A link or a chmod moves this time too, and so does a write that sets the other time back. */
    struct closure_file again = {
        .state = CLOSURE_NEW, .path = file->path, .id = file->id, .stamp = *now};
    return !closure_digest(&again) || strcmp(again.digest, file->digest) == 0;
}

static bool is_checked_file(const struct closure_file *file, const struct sighting *seen)
{
    bool name_leads_to_it = file_id_same_inode(&file->id, &seen->id);
    if (name_leads_to_it && !content_is_unchanged(file, &seen->stamp))
        return false;
    uintptr_t start;
    uintptr_t end;
    if (name_leads_to_it && image_first_segment(&seen->image, &start, &end) &&
        proc_maps_range_is(start, end, file->path))
        return true;

    /* The file was moved or deleted, which is common and innocent, or the name was switched. */
    struct proc_mapping mapping;
    if (!proc_maps_find(seen->image.dynamic, &mapping))
        return name_leads_to_it || seen->id.inode == 0;
    struct stat status;
    /* On an overlay the kernel may show the inode of the layer beneath. */
    bool same = mapping.inode == file->id.inode ||
                (!mapping.deleted && stat(mapping.path, &status) == 0 &&
                 status.st_ino == file->id.inode && status.st_dev == file->id.device);
    free(mapping.path);
    return same;
}

static char *real_path_of(const struct sighting *seen)
{
    struct proc_mapping mapping;
    /* The kernel knows nothing of an archive's entries, and bionic's name is a real path. */
    bool is_entry = linker_is_android && strstr(seen->absolute_name, "!/");
    if (!is_entry && proc_maps_find(seen->image.dynamic, &mapping))
        return mapping.path;
    char *path = realpath(seen->absolute_name, NULL);
    return path ? path : strdup(seen->absolute_name);
}

static bool is_allowed_after_all(const struct load *load, const struct sighting *seen, char *path,
                                 bool is_root)
{
    struct closure_file late = {
        .state = CLOSURE_NEW,
        .parent = is_root ? -1 : 0,
        .name = path,
        .path = path,
        .id = seen->id,
        .stamp = seen->stamp,
        .system = resolver_is_system_path(path),
    };
    struct closure_file files[2] = {late, late};
    AUTO_TEXT struct text unused = {0};
    files[0].parent = -1;
    return !load->rules.broken &&
           !judge_file(&load->question, &(struct closure){.files = files, .count = 2},
                       is_root ? 0 : 1, &unused)
                .denied;
}

static bool accept_unforeseen(const struct load *load, const struct sighting *seen, bool is_root,
                              bool may_judge_late, struct text *complaint)
{
    AUTO_FREE char *path = real_path_of(seen);
    if (path && may_judge_late && is_allowed_after_all(load, seen, path, is_root))
        return true;
    AUTO_TEXT struct text message = {0};
    text_addf(&message,
              "the linker mapped %s, which is not the file that was checked, and its constructors "
              "have run; find what changes that file or its directory while it is being loaded",
              path ? path : seen->absolute_name);
    trace_warning(load->record.id, path, "unchecked_file", "%s", text_string(&message));
    if (complaint->length == 0)
        text_add(complaint, text_string(&message));
    return false;
}

static void remember_file(struct mapped_object *object, const struct closure_file *file)
{
    lock_take();
    mapped_identify(object, &file->id, &file->stamp, file->path);
    if (file->digest[0] && !object->digest)
        object->digest = strdup(file->digest);
    lock_release();
}

static bool verify_object(const struct load *load, const struct batch *batch, size_t index,
                          struct text *complaint)
{
    struct sighting seen = sight(batch->objects[index]);
    const struct closure_file *file = checked_file(load, &seen, index == 0);
    bool policed = load_is_policed(load);
    if (file && (policed ? is_checked_file(file, &seen)
                         : seen.id.inode == 0 || file_id_same_inode(&file->id, &seen.id))) {
        remember_file(batch->objects[index], file);
        return true;
    }
    /*
     * Another thread can unload a dependency that was taken as present, or supply its name. On
     * Android, a link between namespaces can lead to a file that the resolver did not foresee.
     */
    bool may_judge_late = !file && (batch->disturbed || linker_is_android);
    return !policed || accept_unforeseen(load, &seen, index == 0, may_judge_late, complaint);
}

/* A JNI load hands its library to the VM even if the linker had it already, under any name. */
static bool verify_reused(const struct load *load, const struct mapped_object *root,
                          struct text *complaint)
{
    struct sighting seen = sight(root);
    const struct closure_file *file = load_file(load);
    if (!load->question.jni || !load_is_policed(load) ||
        (file && file_id_equal(&file->id, &seen.id)))
        return true;
    return accept_unforeseen(load, &seen, true, true, complaint);
}

struct verify_result verify_load(struct load *load, void *handle, struct text *complaint)
{
    struct verify_result result = {.as_checked = true};
    if (load->call.out_of_sight)
        return result;
    struct mapped_moment now;
    struct batch batch = {0};
    bool known = mapped_refresh(&now);
    result.dynamic = linker_dynamic_of(handle);

    lock_take();
    struct mapped_object *root = mapped_by_dynamic(result.dynamic);
    /* A handle that says nothing is of an object that was there already. */
    if (!result.dynamic && load_file(load))
        root = view_by_id(&load->call, &load_file(load)->id);
    known = known && (root ? gather(&batch, load, root, now) : !result.dynamic);
    batch.disturbed |= was_seen_mapped(&load->closure, &batch);
    if (root) {
        result.dynamic = root->dynamic;
        result.base = root->base;
        if (!strchr(load->call.name, '$'))
            mapped_add_name(root, load->call.name);
    }
    lock_release();

    if (!known && load_is_policed(load)) {
        text_add(complaint, "what the linker mapped could not be checked: out of memory");
        result.as_checked = false;
    } else if (known && root && load->closure.count > 0 && batch.count == 0) {
        result.as_checked = verify_reused(load, root, complaint);
    }
    for (size_t i = 0; i < batch.count && load->closure.count > 0; i++)
        result.as_checked &= verify_object(load, &batch, i, complaint);
    free(batch.objects);
    return result;
}
