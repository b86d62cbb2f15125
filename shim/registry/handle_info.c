#include "shim/registry/handle_info.h"

#include <stdlib.h>

#include "lib/base/block.h"
#include "shim/process/lock.h"

struct open_handle {
    struct table_node node;
    unsigned opens;
    struct handle_info *latest;
};

static struct table handles;

struct seal {
    struct seal *next;
    struct file_id id;
    struct file_stamp stamp;
    const char *path;
};

/* A file that there is no memory for is left out. */
static void add_seal(struct handle_info *handle_info, const struct closure_file *file)
{
    struct seal model = {handle_info->seal, file->id, file->stamp, file->path};
    struct seal *seal = BLOCK_OF(model, &model.path);
    if (seal)
        handle_info->seal = seal;
}

struct handle_info *handle_info_new(const struct handle_info *model, const struct closure *closure)
{
    struct handle_info *handle_info = BLOCK_OF(*model, &model->path);
    if (!handle_info)
        return NULL;
    handle_info->references = 1;
    registry_hold(handle_info->entry);
    for (; closure; closure = closure->other)
        EACH_FILE (file, closure)
            if (file->pin)
                add_seal(handle_info, file);
    return handle_info;
}

const char *handle_info_find_rewritten(const struct handle_info *handle_info)
{
    for (const struct seal *seal = handle_info->seal; seal; seal = seal->next) {
        struct file_stamp stamp = seal->stamp;
        struct file_id id = file_at(seal->path, &stamp);
        if (file_id_same_inode(&id, &seal->id) && file_was_rewritten(&seal->stamp, &stamp))
            return seal->path;
    }
    return NULL;
}

struct handle_info *handle_info_hold(struct handle_info *handle_info)
{
    if (handle_info)
        handle_info->references++;
    return handle_info;
}

void handle_info_drop(struct handle_info *handle_info)
{
    if (handle_info && --handle_info->references == 0) {
        registry_drop(handle_info->entry);
        for (struct seal *seal; (seal = handle_info->seal); free(seal))
            handle_info->seal = seal->next;
        free(handle_info);
    }
}

static struct open_handle *find_handle(const void *handle)
{
    EACH_WITH_HASH (struct open_handle, known, node, &handles, table_hash_number((uintptr_t)handle))
        if (known->latest->handle == handle)
            return known;
    return NULL;
}

void handle_info_remember(struct handle_info *handle_info)
{
    struct open_handle *fresh = calloc(1, sizeof *fresh);
    lock_take();
    struct open_handle *known = find_handle(handle_info->handle);
    if (known) {
        known->opens++;
        const struct registry_entry *owned = known->latest->entry;
        if (handle_info->entry || !owned || owned->handles == 0) {
            handle_info_drop(known->latest);
            known->latest = handle_info_hold(handle_info);
        }
    } else if (fresh) {
        *fresh = (struct open_handle){.opens = 1, .latest = handle_info_hold(handle_info)};
        table_insert(&handles, &fresh->node, table_hash_number((uintptr_t)handle_info->handle));
        fresh = NULL;
    }
    lock_release();
    free(fresh);
}

struct handle_info *handle_info_of(void *handle)
{
    HOLD_LOCK;
    const struct open_handle *known = find_handle(handle);
    return known ? handle_info_hold(known->latest) : NULL;
}

unsigned handle_info_count_close(void *handle)
{
    HOLD_LOCK;
    struct open_handle *known = find_handle(handle);
    unsigned opens = known ? known->opens-- : 0;
    if (opens == 1) {
        table_remove(&handles, &known->node);
        handle_info_drop(known->latest);
        free(known);
    }
    return opens;
}
