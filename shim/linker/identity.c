#include "shim/linker/identity.h"

#include <fcntl.h>
#include <string.h>
#include <sys/auxv.h>

#include "lib/base/cleanup.h"
#include "lib/resolver/candidate.h"
#include "shim/linker/invocation.h"
#include "shim/linker/linker.h"
#include "shim/linker/proc_maps.h"
#include "shim/process/startup.h"

/* A library may move its code to huge pages, and Android may map a shared copy over the rest. */
static bool find_mapping(const struct image *image, struct proc_mapping *mapping)
{
    if (proc_maps_find(image_address(image, DT_STRTAB), mapping) && mapping->inode != 0)
        return true;
    free(mapping->path);
    return proc_maps_find(image->dynamic, mapping);
}

/* With no `real` path to compare with, any file will do. */
static bool leads_to(const char *name, const char *real)
{
    AUTO_FREE char *found = name ? realpath(name, NULL) : NULL;
    return found && (!real || strcmp(found, real) == 0);
}

char *identity_absolute_name(const struct image *image, bool is_program)
{
    const char *name = is_program ? invocation_get().program : image->name;
    char *absolute = NULL;
    if (is_program && !invocation_get().is_command)
        absolute = realpath("/proc/self/exe", NULL);
    else if (name && name[0] == '/')
        return is_program ? strdup(name) : NULL;
    if (absolute || (!is_program && image->base == getauxval(AT_SYSINFO_EHDR)))
        return absolute;

    struct proc_mapping mapping;
    find_mapping(image, &mapping);
    for (int tries = name ? 2 : 0; tries > 0; tries--) {
        absolute = tries == 2 ? candidate_absolute_path(name) : startup_absolute_path(name);
        if (leads_to(absolute, mapping.path)) {
            free(mapping.path);
            return absolute;
        }
        free(absolute);
    }
    if (mapping.path && mapping.path[0] == '/')
        return mapping.path;
    free(mapping.path);
    return NULL;
}

/* A plain touch moves both times to the present, where a write moves one. */
static bool was_written(const struct file_stamp *then, const struct file_stamp *now)
{
    bool touched = now->accessed_ns == now->modified_ns && now->modified_ns == now->changed_ns;
    return touched ? then->size != now->size : file_was_rewritten(then, now);
}

static bool is_at(const char *path, const struct closure_file *file)
{
    struct file_stamp stamp = {0};
    struct file_id id = file_at(path, &stamp);
    return id.inode != 0 && file_id_same_inode(&id, &file->id) &&
           !was_written(&file->stamp, &stamp);
}

/*
 * Times miss a write through a mapping, or in the same tick, so the content is read again. They do
 * show that it was put right after the linker had read it: by a write that nobody has read since,
 * or by being set back, as `cp -p` does. Gives the file's stamp, from before our own reading.
 * `path` is where the file is now. A deleted file has no times to go by.
 */
static bool pin_is_intact(const struct closure_file *file, const char *path,
                          struct file_stamp *stamp)
{
    AUTO_CLOSE int fd = path ? open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY) : -1;
    struct stat status;
    *stamp = file->stamp;
    if (fd < 0 || fstat(fd, &status) != 0 || status.st_ino != file->id.inode ||
        status.st_dev != file->id.device)
        return closure_content_is_intact(file, -1);
    *stamp = file_stamp_of(&status);
    const struct file_stamp *then = &file->stamp;
    bool set_back = stamp->changed_ns != then->changed_ns && stamp->accessed_ns < then->accessed_ns;
    bool unread =
        stamp->modified_ns != then->modified_ns && stamp->accessed_ns < stamp->modified_ns;
    if (stamp->size != then->size || set_back || unread || !closure_content_is_intact(file, fd) ||
        fstat(fd, &status) != 0)
        return false;
    struct file_stamp after = file_stamp_of(&status);
    return !file_was_rewritten(stamp, &after);
}

/* Renaming a file away and back moves its time of change. */
bool identity_pin_holds_by_name(struct closure_file *file)
{
    const char *name = file->found_as ? file->found_as : file->path;
    AUTO_FREE char *archive = file->id.offset ? candidate_outer_path(name) : NULL;
    struct file_stamp stamp;
    return pin_is_intact(file, archive ? archive : name, &stamp) &&
           (file->id.offset || is_at(name, file)) && stamp.changed_ns == file->stamp.changed_ns;
}

/* The pin's mapping shows how the kernel names this very file, on whatever file system. */
static bool is_pinned_file(const struct sighting *seen, struct closure_file *file)
{
    struct proc_mapping its, ours;
    if (!find_mapping(&seen->image, &its))
        return access("/proc/self/maps", F_OK) != 0 && identity_pin_holds_by_name(file);
    free(its.path);
    bool same = proc_maps_find(file->pin->mapping, &ours) && ours.device == its.device &&
                ours.inode == its.inode;
    AUTO_FREE char *path = ours.path;
    struct file_stamp stamp;
    /* A memfd counts as deleted, but can still be opened as it was asked for. */
    if (!same || !pin_is_intact(file, ours.deleted ? file->found_as : path, &stamp))
        return false;
    file->stamp = stamp;
    return true;
}

/* One question settles the usual case: whether the file's first segment is mapped at the base. */
static bool begins_with(const struct image *image, const struct closure_file *file)
{
    if (!file->elf)
        return false;
    uintptr_t page = getauxval(AT_PAGESZ), start = image->base + file->elf->first_segment.at;
    return proc_maps_range_is(
        start & -page, (start + file->elf->first_segment.size + page - 1) & -page, file->path);
}

bool identity_is_file(const struct sighting *seen, struct closure_file *file)
{
    if (file->pin)
        return is_pinned_file(seen, file);
    bool name_leads_to_it = file_id_same_inode(&file->id, &seen->id);
    if (name_leads_to_it && was_written(&file->stamp, &seen->stamp))
        return false;
    if (name_leads_to_it && begins_with(&seen->image, file))
        return true;

    /* The file was moved or deleted, which is common and innocent, or the name was switched. */
    struct proc_mapping mapping;
    if (!find_mapping(&seen->image, &mapping))
        return name_leads_to_it || seen->id.inode == 0;
    AUTO_FREE char *path = mapping.path;
    /* A deleted file's number may have gone to another. An overlay may show the layer beneath. */
    size_t length = strlen(path);
    bool in_place = strncmp(file->path, path, length) == 0 &&
                    (!file->path[length] || (file->id.offset && file->path[length] == '!'));
    return (mapping.inode == file->id.inode && (name_leads_to_it || in_place)) ||
           (!mapping.deleted && is_at(path, file));
}

bool identity_describe(const struct sighting *seen, struct closure_file *file)
{
    file->id = seen->id;
    file->stamp = seen->stamp;
    struct proc_mapping mapping;
    /* The kernel knows nothing of an archive's entries, and bionic's name is a real path. */
    bool is_entry = linker_is_android && strstr(seen->absolute_name, "!/");
    if (!is_entry && find_mapping(&seen->image, &mapping)) {
        file->path = mapping.path;
        if (!mapping.deleted)
            file->id = file_at(file->path, &file->stamp);
        else if (mapping.inode != file->id.inode)
            file->id = (struct file_id){0};
    } else if (!(file->path = realpath(seen->absolute_name, NULL))) {
        file->path = strdup(seen->absolute_name);
    }
    return file->path != NULL;
}
