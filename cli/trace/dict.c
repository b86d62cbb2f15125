#include "cli/trace/dict.h"

#include "lib/base/random_name.h"

void dict_key_add_all(struct text *key, const char *const *strings, size_t count)
{
    for (size_t i = 0; i < count; i++)
        text_add_bytes(key, strings[i] ? strings[i] : "", strings[i] ? strlen(strings[i]) + 1 : 1);
}

void dict_key_add_number(struct text *key, uint64_t number)
{
    text_add_bytes(key, (const char *)&number, sizeof number);
}

void dict_key_add_pattern(struct text *key, const char *path)
{
    random_name_add_glob(key, path ? path : "", text_add_bytes);
    dict_key_add(key, NULL);
}

struct piece dict_key(const struct text *key)
{
    return (struct piece){memory_text(key), key->length};
}

static void unlink_entry(struct dict *dict, struct dict_entry *entry)
{
    struct dict_list *list = &dict->lists[entry->is_protected];
    *(entry == list->oldest ? &list->oldest : &entry->older->newer) = entry->newer;
    *(entry == list->newest ? &list->newest : &entry->newer->older) = entry->older;
    list->count--;
}

static void link_as_newest(struct dict *dict, struct dict_entry *entry)
{
    struct dict_list *list = &dict->lists[entry->is_protected];
    if (dict->capacity && list->count == dict->capacity)
        dict_remove(dict, list->oldest);
    entry->older = list->newest;
    entry->newer = NULL;
    *(list->newest ? &list->newest->newer : &list->oldest) = entry;
    list->newest = entry;
    list->count++;
}

void *dict_find(const struct dict *dict, struct piece key)
{
    uint64_t hash = table_hash_bytes(key.at, key.length);
    EACH_WITH_HASH (struct dict_entry, entry, node, &dict->table, hash)
        if (entry->key.length == key.length && memcmp(entry->key.at, key.at, key.length) == 0)
            return entry;
    return NULL;
}

void *dict_use(struct dict *dict, struct piece key)
{
    struct dict_entry *entry = dict_find(dict, key);
    if (entry) {
        if (dict->capacity)
            dict_protect(dict, entry, entry->is_protected);
        entry->is_new = false;
        return entry;
    }
    size_t size = dict->entry_size ? dict->entry_size : sizeof *entry;
    entry = memory_new(size + key.length + 1);
    entry->key = (struct piece){memcpy((char *)entry + size, key.at, key.length), key.length};
    entry->is_new = true;
    table_insert(&dict->table, &entry->node, table_hash_bytes(key.at, key.length));
    link_as_newest(dict, entry);
    return entry;
}

const char *dict_intern(struct piece bytes)
{
    static struct dict copies;
    return ((struct dict_entry *)dict_use(&copies, bytes))->key.at;
}

const char *dict_intern_text(struct text text)
{
    const char *copy = dict_intern(dict_key(&text));
    text_free(&text);
    return copy;
}

void dict_protect(struct dict *dict, struct dict_entry *entry, bool is_protected)
{
    unlink_entry(dict, entry);
    entry->is_protected = is_protected;
    link_as_newest(dict, entry);
}

static int compare_keys(const void *first, const void *second)
{
    const struct dict_entry *one = *(void *const *)first, *other = *(void *const *)second;
    return strcmp(one->key.at, other->key.at);
}

void dict_sort(struct dict *dict, int (*compare)(const void *, const void *))
{
    AUTO_FREE void **entries = memory_new(dict->table.count * sizeof *entries);
    size_t count = 0;
    EACH_ENTRY (struct dict_entry, entry, dict)
        entries[count++] = entry;
    qsort(entries, count, sizeof *entries, compare ? compare : compare_keys);
    for (size_t i = 0; i < count; i++)
        dict_protect(dict, entries[i], false);
}

void dict_remove(struct dict *dict, struct dict_entry *entry)
{
    unlink_entry(dict, entry);
    table_remove(&dict->table, &entry->node);
    if (dict->release)
        dict->release(entry);
    free(entry->block);
    free(entry);
}

void dict_clear(struct dict *dict)
{
    for (size_t i = 0; i < COUNT_OF(dict->lists); i++)
        while (dict->lists[i].oldest)
            dict_remove(dict, dict->lists[i].oldest);
    table_free(&dict->table);
}
