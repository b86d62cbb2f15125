#include "cli/report/branch.h"

#include <stdlib.h>

#include "cli/common/memory.h"

void branch_key_add(struct branches *all, const char *field)
{
    text_add_bytes(&all->key, field ? field : "", field ? strlen(field) + 1 : 1);
}

void branch_key_add_shape(struct branches *all, const char *path)
{
    if (path)
        random_name_add_shape(&all->key, path, text_add_bytes);
    branch_key_add(all, NULL);
}

void branch_key_add_number(struct branches *all, int64_t number)
{
    text_add_bytes(&all->key, (const char *)&number, sizeof number);
}

void branch_key_copy(struct branches *all, const struct branch *branch)
{
    text_clear(&all->key);
    text_add_bytes(&all->key, branch->key, branch->key_length);
}

static uint64_t hash_of(const struct text *key, const struct branch *parent)
{
    return table_hash_bytes(memory_text(key), key->length) ^ table_hash_number((uintptr_t)parent);
}

void *branch_find(const struct branches *all, const struct branch *parent)
{
    EACH_WITH_HASH (struct branch, branch, node, &all->table, hash_of(&all->key, parent)) {
        if (branch->parent == parent && branch->key_length == all->key.length &&
            memcmp(branch->key, all->key.data, all->key.length) == 0)
            return branch;
    }
    return NULL;
}

void *branch_make(struct branches *all, struct branch *parent, size_t size,
                  const struct record *example)
{
    struct branch *branch = memory_new(size + all->key.length);
    branch->parent = parent;
    branch->example = record_copy(example);
    branch->key = memcpy((char *)branch + size, memory_text(&all->key), all->key.length);
    branch->key_length = all->key.length;
    branch->made_before = all->newest;
    all->newest = branch;
    parent->made_children++;
    table_insert(&all->table, &branch->node, hash_of(&all->key, parent));
    return branch;
}

void branch_list(struct branch *branch)
{
    for (struct branch *parent; !branch->listed && (parent = branch->parent); branch = parent) {
        *(parent->last_child ? &parent->last_child->next : &parent->first_child) = branch;
        parent->last_child = branch;
        branch->listed = true;
    }
}

int branches_count_once(struct branches *all, const struct origin *origin, uint64_t what)
{
    const struct recent_entry *entry = recent_use(&all->counted, origin->identity, what);
    return entry->fresh;
}

void branches_free(struct branches *all)
{
    while (all->newest) {
        struct branch *branch = all->newest;
        all->newest = branch->made_before;
        free(branch->example);
        free(branch);
    }
    table_free(&all->table);
    text_free(&all->key);
    recent_clear(&all->counted);
}
