/*
 * Finds the file that an object was mapped from. The linker's name for it can mislead, since files
 * are replaced and the working directory changes, so /proc is asked. Keep the object mapped.
 */
#pragma once

#include "lib/resolver/resolver.h"
#include "shim/linker/image.h"

/* Returns the object's name made absolute, to be freed; NULL if it is absolute or has no file. */
char *backing_file_absolute_name(const struct image *image, bool is_program);

/* A copy of part of a mapped_object. `id` and `stamp` may come from a stat of its name. */
struct object_info {
    struct image image;
    const char *absolute_name;
    struct file_id id;
    struct file_stamp stamp;
    bool refused;
};

/*
 * Returns whether the object was mapped from `file`, and the file has not been written since it
 * was resolved. A pinned file is hashed again, and its stamp updated. Call with no lock held.
 */
bool backing_file_matches(const struct object_info *object, struct closure_file *file);

/* Checks a pinned file by its path alone. Misses a link that was switched and switched back. */
bool backing_file_matches_by_name(struct closure_file *file);

/* Sets the path, id and stamp of `file` from the object's. Returns false if memory runs out. */
bool backing_file_describe(const struct object_info *object, struct closure_file *file);
