/*
 * Which file an object was mapped from. Its name can mislead: the working directory changes, and
 * files are replaced. So the kernel is asked. The image must stay mapped during a call.
 */
#pragma once

#include "lib/resolver/resolver.h"
#include "shim/linker/image.h"

/*
 * The linker's name for it, behind the directory that was current then, for the caller to free.
 * NULL if the name is absolute already, or leads nowhere.
 */
char *identity_absolute_name(const struct image *image, bool is_program);

/* An object as the index has it: `id` and `stamp` may be only those of what bore its name. */
struct sighting {
    struct image image;
    const char *absolute_name;
    struct file_id id;
    struct file_stamp stamp;
    bool refused;
};

/* Whether it is this file, unchanged. A pinned one gets its present stamp. No lock held. */
bool identity_is_file(const struct sighting *seen, struct closure_file *file);

/* The same for a pinned file, by its name alone. It misses a link that is switched and back. */
bool identity_pin_holds_by_name(struct closure_file *file);

/* Sets the path, id and stamp of `file` to those of the object's. False without memory. */
bool identity_describe(const struct sighting *seen, struct closure_file *file);
