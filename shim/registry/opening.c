#include "shim/registry/opening.h"

#include <stdlib.h>

#include "lib/base/block.h"
#include "shim/process/lock.h"

struct open_handle {
    struct table_node node;
    unsigned opens;
    struct opening *latest;
};

static struct table handles;

struct seal {
    struct seal *next;
    struct file_id id;
    struct file_stamp stamp;
    const char *path;
};

/* A file that there is no memory for is left out. */
static void add_seal(struct opening *opening, const struct closure_file *file)
{
    struct seal model = {opening->seal, file->id, file->stamp, file->path};
    struct seal *seal = BLOCK_OF(model, &model.path);
    if (seal)
        opening->seal = seal;
}

struct opening *opening_new(const struct opening *model, const struct closure *closure)
{
    struct opening *opening = BLOCK_OF(*model, &model->path);
    if (!opening)
        return NULL;
    opening->references = 1;
    registry_hold(opening->entry);
    for (; closure; closure = closure->other)
        EACH_FILE (file, closure)
            if (file->pin)
                add_seal(opening, file);
    return opening;
}

const char *opening_find_rewritten(const struct opening *opening)
{
    for (const struct seal *seal = opening->seal; seal; seal = seal->next) {
        struct file_stamp stamp = seal->stamp;
        struct file_id id = file_at(seal->path, &stamp);
        if (file_id_same_inode(&id, &seal->id) && file_was_rewritten(&seal->stamp, &stamp))
            return seal->path;
    }
    return NULL;
}

struct opening *opening_hold(struct opening *opening)
{
    if (opening)
        opening->references++;
    return opening;
}

void opening_drop(struct opening *opening)
{
    if (opening && --opening->references == 0) {
        registry_drop(opening->entry);
        for (struct seal *seal; (seal = opening->seal); free(seal))
            opening->seal = seal->next;
        free(opening);
    }
}

static struct open_handle *find_handle(const void *handle)
{
    EACH_WITH_HASH (struct open_handle, known, node, &handles, table_hash_number((uintptr_t)handle))
        if (known->latest->handle == handle)
            return known;
    return NULL;
}

void opening_remember(struct opening *opening)
{
    struct open_handle *fresh = calloc(1, sizeof *fresh);
    lock_take();
    struct open_handle *known = find_handle(opening->handle);
    if (known) {
        known->opens++;
        const struct registry_entry *owned = known->latest->entry;
        if (opening->entry || !owned || owned->handles == 0) {
            opening_drop(known->latest);
            known->latest = opening_hold(opening);
        }
    } else if (fresh) {
        *fresh = (struct open_handle){.opens = 1, .latest = opening_hold(opening)};
        table_insert(&handles, &fresh->node, table_hash_number((uintptr_t)opening->handle));
        fresh = NULL;
    }
    lock_release();
    free(fresh);
}

struct opening *opening_of(void *handle)
{
    HOLD_LOCK;
    const struct open_handle *known = find_handle(handle);
    return known ? opening_hold(known->latest) : NULL;
}

unsigned opening_count_close(void *handle)
{
    HOLD_LOCK;
    struct open_handle *known = find_handle(handle);
    unsigned opens = known ? known->opens-- : 0;
    if (opens == 1) {
        table_remove(&handles, &known->node);
        opening_drop(known->latest);
        free(known);
    }
    return opens;
}
