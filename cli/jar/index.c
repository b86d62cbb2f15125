#include "cli/jar/index.h"

#include "cli/common/memory.h"

void index_add(struct dict *index, struct piece key, const void *item)
{
    struct index_entry *list = dict_use(index, key);
    if (list->count > 0 && list->items[list->count - 1] == item)
        return;
    size_t used = list->count + 1; /* with the NULL; the array is full at each power of two */
    if ((used & list->count) == 0)
        list->entry.block = list->items =
            memory_require(realloc(list->items, 2 * used * sizeof item));
    list->items[list->count++] = (void *)item;
    list->items[list->count] = NULL;
}

void **index_find(const struct dict *index, struct piece key, size_t limit)
{
    static void *none;
    const struct index_entry *list = dict_find(index, key);
    if (!list)
        return &none;
    return list->items + (list->count > limit ? list->count - limit : 0);
}
