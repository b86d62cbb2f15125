#include "shim/linker/backing_file.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/auxv.h>

#include "lib/base/cleanup.h"
#include "lib/resolver/candidate.h"
#include "shim/linker/ldso_command.h"
#include "shim/linker/linker.h"
#include "shim/linker/proc_maps.h"
#include "shim/process/startup.h"

/*
 * Finds a mapping of the object's file. It tries two addresses, because a library may move its code
 * to huge pages, and Android may map a shared RELRO copy over the dynamic section.
 */
static bool find_mapping(const struct image *image, struct proc_mapping *mapping)
{
    if (proc_maps_find(image_address(image, DT_STRTAB), mapping) && mapping->inode != 0)
        return true;
    free(mapping->path);
    return proc_maps_find(image->dynamic, mapping);
}

char *backing_file_absolute_name(const struct image *image, bool is_program)
{
    const char *name = is_program ? ldso_command_get().program : image->name;
    char *absolute = NULL;
    if (is_program && !ldso_command_get().is_command)
        absolute = realpath("/proc/self/exe", NULL);
    else if (name && name[0] == '/')
        return is_program ? strdup(name) : NULL;
    if (absolute || (!is_program && image->base == getauxval(AT_SYSINFO_EHDR)))
        return absolute;

    /* A relative name may be relative to the current working directory, or to the initial one. */
    struct proc_mapping mapping;
    find_mapping(image, &mapping);
    AUTO_FREE char *real = mapping.path;
    for (int i = 0; name && i < 2; i++) {
        absolute = i == 0 ? candidate_absolute_path(name) : startup_absolute_path(name);
        AUTO_FREE char *found = absolute ? realpath(absolute, NULL) : NULL;
        if (found && (!real || strcmp(found, real) == 0))
            return absolute;
        free(absolute);
    }
    return real && real[0] == '/' ? strdup(real) : NULL;
}

/* Returns whether a file was written to. A plain `touch` sets all three times to one value. */
static bool was_written(const struct file_stamp *then, const struct file_stamp *now)
{
    bool touched = now->accessed_ns == now->modified_ns && now->modified_ns == now->changed_ns;
    return touched ? then->size != now->size : file_was_rewritten(then, now);
}

static bool is_unchanged_at(const char *path, const struct closure_file *file)
{
    struct file_stamp stamp = {0};
    struct file_id id = file_id_at_path(path, &stamp);
    return id.inode != 0 && file_id_same_inode(&id, &file->id) &&
           !was_written(&file->stamp, &stamp);
}

/*
 * Returns whether a pinned file, now at `path`, still has the content that was hashed, and sets
 * `*stamp` to its stamp before this check. Timestamps miss a write through a mapping or within one
 * clock tick, so the file is hashed again. The hash misses content that was restored after the
 * linker read it, and timestamps do show that: by a write that nobody has read since, or by times
 * that were set back, as with `cp -p`. A deleted file has only its hash checked.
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

/* Compares the ctime too, which changes if the file is renamed away and back. */
bool backing_file_matches_by_name(struct closure_file *file)
{
    const char *name = file->found_as ? file->found_as : file->path;
    AUTO_FREE char *archive = file->id.offset ? candidate_archive_path(name) : NULL;
    struct file_stamp stamp;
    return pin_is_intact(file, archive ? archive : name, &stamp) &&
           (file->id.offset || is_unchanged_at(name, file)) &&
           stamp.changed_ns == file->stamp.changed_ns;
}

/* Checks a pinned file by comparing how /proc describes the object's mapping and closure_pin's. */
static bool matches_pinned_file(const struct object_info *object, struct closure_file *file)
{
    struct proc_mapping mapped, pinned;
    if (!find_mapping(&object->image, &mapped))
        return access("/proc/self/maps", F_OK) != 0 && backing_file_matches_by_name(file);
    free(mapped.path);
    bool same = proc_maps_find(file->pin, &pinned) && pinned.device == mapped.device &&
                pinned.inode == mapped.inode;
    AUTO_FREE char *path = pinned.path;
    struct file_stamp stamp;
    /* /proc shows a memfd as deleted, but the name that was given to dlopen still opens it. */
    if (!same || !pin_is_intact(file, pinned.deleted ? file->found_as : path, &stamp))
        return false;
    file->stamp = stamp;
    return true;
}

/* A fast check with one readlink, which usually saves reading all of /proc/self/maps. */
static bool first_segment_matches(const struct image *image, const struct closure_file *file)
{
    if (!file->elf || file->elf->segment_count == 0)
        return false;
    const struct elf_segment *first = file->elf->segments;
    uintptr_t page = getauxval(AT_PAGESZ), start = image->base + first->address;
    char link[64];
    snprintf(link, sizeof link, "/proc/self/map_files/%" PRIxPTR "-%" PRIxPTR, start & -page,
             (uintptr_t)(start + first->range.size + page - 1) & -page);
    size_t length = strlen(file->path);
    AUTO_FREE char *target = malloc(length + 1);
    return target && readlink(link, target, length + 1) == (ssize_t)length &&
           memcmp(target, file->path, length) == 0;
}

bool backing_file_matches(const struct object_info *object, struct closure_file *file)
{
    if (file->pin)
        return matches_pinned_file(object, file);
    bool name_leads_to_it = file_id_same_inode(&file->id, &object->id);
    if (name_leads_to_it && was_written(&file->stamp, &object->stamp))
        return false;
    if (name_leads_to_it && first_segment_matches(&object->image, file))
        return true;

    /* Either the file was moved or deleted, which is common, or its name was switched. */
    struct proc_mapping mapping;
    if (!find_mapping(&object->image, &mapping))
        return name_leads_to_it || object->id.inode == 0;
    AUTO_FREE char *path = mapping.path;
    /*
     * An inode number alone proves nothing: a deleted file's number may be reused, and overlayfs
     * may show the number of the layer beneath.
     */
    size_t length = strlen(path);
    bool in_place = strncmp(file->path, path, length) == 0 &&
                    (!file->path[length] || (file->id.offset && file->path[length] == '!'));
    return (mapping.inode == file->id.inode && (name_leads_to_it || in_place)) ||
           (!mapping.deleted && is_unchanged_at(path, file));
}

bool backing_file_describe(const struct object_info *object, struct closure_file *file)
{
    file->id = object->id;
    file->stamp = object->stamp;
    struct proc_mapping mapping;
    /* /proc cannot name an entry of an archive, but bionic's own name for it is a real path. */
    bool is_entry = linker_is_android && strstr(object->absolute_name, "!/");
    if (!is_entry && find_mapping(&object->image, &mapping)) {
        file->path = mapping.path;
        if (!mapping.deleted)
            file->id = file_id_at_path(file->path, &file->stamp);
        else if (mapping.inode != file->id.inode)
            file->id = (struct file_id){0};
    } else if (!(file->path = realpath(object->absolute_name, NULL))) {
        file->path = strdup(object->absolute_name);
    }
    return file->path != NULL;
}
