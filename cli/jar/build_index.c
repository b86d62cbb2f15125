#include "cli/jar/build_index.h"

#include "cli/common/memory.h"

enum {
    MAX_RECENT = 256
};

static struct text encode(struct build_key key)
{
    struct text bytes = {0};
    dict_key_add_number(&bytes, key.kind);
    dict_key_add_number(&bytes, (uintptr_t)key.first);
    dict_key_add_number(&bytes, (uintptr_t)key.second);
    dict_key_add(&bytes, key.text);
    return bytes;
}

void build_index_add(struct dict *index, struct build_key key, struct build *build)
{
    AUTO_TEXT struct text bytes = encode(key);
    struct build_index_entry *known = dict_use(index, dict_key(&bytes));
    struct build_list *list = &known->list;
    if (list->count == 0 || list->builds[list->count - 1] != build)
        *MEMORY_APPEND(list->builds, list->count) = build;
    known->entry.block = list->builds;
}

struct build_list build_index_all(const struct dict *index, struct build_key key)
{
    AUTO_TEXT struct text bytes = encode(key);
    const struct build_index_entry *known = dict_find(index, dict_key(&bytes));
    return known ? known->list : (struct build_list){0};
}

struct build_list build_index_recent(const struct dict *index, struct build_key key)
{
    struct build_list list = build_index_all(index, key);
    return list.count > MAX_RECENT
               ? (struct build_list){list.builds + list.count - MAX_RECENT, MAX_RECENT}
               : list;
}
