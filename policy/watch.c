#include "policy/watch.h"

#include <errno.h>
#include <string.h>

bool watch_add(struct watches *watches, struct arena *arena, const char *path, struct node **root)
{
    struct watch *watch = watches->list;
    while (watch < watches->list + watches->count && strcmp(watch->path, path) != 0)
        watch++;
    *root = watch < watches->list + MOST_WATCHED ? &watch->root : NULL;
    if (!*root || watch->path)
        return true;
    if (!(watch->path = arena_copy(arena, path)))
        return false;
    watches->count++;
    struct stat status;
    if (stat(path, &status) == 0) {
        watch->id = file_id_of(&status);
        watch->changed_ns = file_stamp_of(&status).changed_ns;
    }
    return true;
}

bool watch_has_changed(const struct watch *watch)
{
    struct stat status;
    if (stat(watch->path, &status) != 0)
        return errno != ENOENT && errno != ENOTDIR && errno != EACCES && errno != ELOOP;
    struct file_id id = file_id_of(&status);
    return !file_id_equal(&id, &watch->id) ||
           file_stamp_of(&status).changed_ns != watch->changed_ns;
}
