#include "shim/registry/seal.h"

#include <stdlib.h>
#include <string.h>

struct seal {
    struct seal *next;
    struct file_id id;
    struct file_stamp stamp;
    char path[];
};

struct seal *seal_new(const struct closure *closure)
{
    struct seal *first = NULL;
    for (; closure; closure = closure->other) {
        for (size_t i = 0; i < closure->count; i++) {
            const struct closure_file *file = &closure->files[i];
            size_t size = file->pin ? strlen(file->path) + 1 : 0;
            struct seal *seal = size ? malloc(sizeof *seal + size) : NULL;
            if (!seal)
                continue;
            *seal = (struct seal){first, file->id, file->stamp};
            memcpy(seal->path, file->path, size);
            first = seal;
        }
    }
    return first;
}

void seal_free(struct seal *seal)
{
    while (seal) {
        struct seal *next = seal->next;
        free(seal);
        seal = next;
    }
}

const char *seal_find_broken(const struct seal *seal)
{
    for (; seal; seal = seal->next) {
        struct stat status;
        if (stat(seal->path, &status) != 0)
            continue;
        struct file_id id = file_id_of(&status);
        struct file_stamp stamp = file_stamp_of(&status);
        if (file_id_same_inode(&id, &seal->id) && file_was_rewritten(&seal->stamp, &stamp))
            return seal->path;
    }
    return NULL;
}
