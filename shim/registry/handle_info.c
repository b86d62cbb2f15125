#include "shim/registry/handle_info.h"

#include <stdlib.h>

#include "lib/base/struct_copy.h"
#include "shim/process/lock.h"

struct open_handle {
    struct table_node node;
    unsigned opens;
    struct handle_info *latest;
};

static struct table handles;

struct pinned_file {
    struct pinned_file *next;
    struct file_id id;
    struct file_stamp stamp;
    const char *path;
};

struct handle_info *handle_info_new(const struct handle_info *model, const struct closure *closure)
{
    struct handle_info *info = STRUCT_COPY(*model, &model->path, &model->class_name);
    if (!info)
        return NULL;
    info->references = 1;
    registry_retain(info->entry);
    loader_retain(info->loader);
    /* Remember each pinned file's size and times. If memory runs out, it is not checked again. */
    for (; closure; closure = closure->other) {
        EACH_FILE (file, closure) {
            struct pinned_file pinned = {info->pinned_files, file->id, file->stamp, file->path};
            struct pinned_file *copy = file->pin ? STRUCT_COPY(pinned, &pinned.path) : NULL;
            if (copy)
                info->pinned_files = copy;
        }
    }
    return info;
}

const char *handle_info_find_rewritten(const struct handle_info *info)
{
    for (const struct pinned_file *file = info->pinned_files; file; file = file->next) {
        struct file_stamp stamp = file->stamp;
        struct file_id id = file_id_at_path(file->path, &stamp);
        if (file_id_same_inode(&id, &file->id) && file_was_rewritten(&file->stamp, &stamp))
            return file->path;
    }
    return NULL;
}

struct handle_info *handle_info_retain(struct handle_info *info)
{
    if (info)
        info->references++;
    return info;
}

void handle_info_release(struct handle_info *info)
{
    if (info && --info->references == 0) {
        registry_release(info->entry);
        loader_release(info->loader);
        for (struct pinned_file *file; (file = info->pinned_files); free(file))
            info->pinned_files = file->next;
        free(info);
    }
}

static struct open_handle *find_handle(const void *handle)
{
    EACH_WITH_HASH (struct open_handle, known, node, &handles, table_hash_number((uintptr_t)handle))
        if (known->latest->handle == handle)
            return known;
    return NULL;
}

void handle_info_count_open(void *handle, struct handle_info *info)
{
    HOLD_LOCK;
    struct open_handle *known = find_handle(handle);
    if (known) {
        known->opens++;
        /* A plain dlopen replaces no foreign load, and no JNI load that still has its owner. */
        const struct registry_entry *owned = known->latest->entry;
        bool is_kept = known->latest->api || (owned && owned->handles > 0);
        if (info && (info->entry || !is_kept)) {
            handle_info_release(known->latest);
            known->latest = handle_info_retain(info);
        }
    } else if (info && (known = malloc(sizeof *known))) {
        *known = (struct open_handle){.opens = 1, .latest = handle_info_retain(info)};
        table_insert(&handles, &known->node, table_hash_number((uintptr_t)handle));
    }
}

struct handle_info *handle_info_of(void *handle)
{
    HOLD_LOCK;
    const struct open_handle *known = find_handle(handle);
    return known ? handle_info_retain(known->latest) : NULL;
}

unsigned handle_info_count_close(void *handle)
{
    HOLD_LOCK;
    struct open_handle *known = find_handle(handle);
    unsigned opens = known ? known->opens-- : 0;
    if (opens == 1) {
        table_remove(&handles, &known->node);
        handle_info_release(known->latest);
        free(known);
    }
    return opens;
}
