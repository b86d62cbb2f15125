#include "shim/registry/opening.h"

#include <stdlib.h>
#include <string.h>

#include "shim/process/lock.h"

struct open_handle {
    struct table_node node;
    unsigned opens;
    struct opening *latest;
};

static struct table handles;

struct opening *opening_new(const struct opening *model)
{
    size_t size = model->path ? strlen(model->path) + 1 : 0;
    struct opening *opening = malloc(sizeof *opening + size);
    if (!opening) {
        seal_free(model->seal);
        return NULL;
    }
    memcpy(opening, model, sizeof *opening);
    opening->references = 1;
    opening->path = model->path ? memcpy(opening + 1, model->path, size) : NULL;
    registry_hold(opening->entry);
    return opening;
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
        seal_free(opening->seal);
        free(opening);
    }
}

static struct open_handle *find_handle(const void *handle)
{
    for (struct table_node *node = table_first(&handles, table_hash_number((uintptr_t)handle));
         node; node = table_next(node))
        if (CONTAINER_OF(node, struct open_handle, node)->latest->handle == handle)
            return CONTAINER_OF(node, struct open_handle, node);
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
    lock_take();
    const struct open_handle *known = find_handle(handle);
    struct opening *opening = known ? opening_hold(known->latest) : NULL;
    lock_release();
    return opening;
}

unsigned opening_count_close(void *handle)
{
    lock_take();
    struct open_handle *known = find_handle(handle);
    unsigned opens = known ? known->opens-- : 0;
    if (opens == 1) {
        table_remove(&handles, &known->node);
        opening_drop(known->latest);
        free(known);
    }
    lock_release();
    return opens;
}
