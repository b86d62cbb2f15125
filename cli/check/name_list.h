/* Lists the first few of many names for a message, as in "a, b, c, d and 7 more". */
#pragma once

#include "cli/common/memory.h"
#include "lib/base/string_util.h"

/* Set `limit`, and zero the rest. */
struct name_list {
    size_t limit;     /* how many names the text may hold */
    struct text text; /* the first names, separated by commas */
    size_t count;
};

enum {
    NAME_LIST_LENGTH = 4, /* the usual limit */
    NAME_LIST_WIDTH = 240,
};

static inline void name_list_add(struct name_list *list, const char *name)
{
    if (++list->count <= list->limit)
        text_addf(&list->text, "%s%s", list->count > 1 ? ", " : "", name);
}

/* Adds the number of names that were left out, and returns the text. Call it once. */
static inline const char *name_list_end(struct name_list *list)
{
    if (list->count > list->limit)
        text_addf(&list->text, " and %zu more", list->count - list->limit);
    return memory_text(&list->text);
}

static inline void name_list_free(struct name_list *list)
{
    text_free(&list->text);
}

/* Appends a name to a longer list of distinct names, which ends in "..." once it is full. */
static inline void name_list_add_once(struct text *list, const char *name)
{
    if (list->length < NAME_LIST_WIDTH && !is_in_list(name, list->data, ", "))
        text_addf(list, "%s%s%s", list->length ? ", " : "", name,
                  list->length + strlen(name) + 2 >= NAME_LIST_WIDTH ? ", ..." : "");
}

#define AUTO_NAMES __attribute__((cleanup(name_list_free)))
