/*
 * The part of linker.h that needs glibc's private state: its other namespaces, which it publishes
 * only from 2.35, and the lock on its list. Both are in _rtld_global, which is only read.
 */
#include <pthread.h>

#include "lib/base/path.h"
#include "shim/linker/linker.h"

enum {
    NAMESPACES = 16
};

/* _rtld_global starts with the namespaces, each of which starts with its list. These follow. */
struct after_namespaces {
    size_t used;
    pthread_mutex_t load_lock;
    pthread_mutex_t list_lock;
};

static const void *last_at_start; /* a dynamic section */

/* Finds their start, and the size of one, which varies by release. NULL if no size fits. */
static const char *find_namespaces(size_t *size)
{
    const struct link_map *map = _r_debug.r_map;
    while (map && map->l_addr != _r_debug.r_ldbase)
        map = map->l_next;
    const ElfW(Sym) *symbol =
        map ? image_symbol(&(struct image){"", map->l_addr, map->l_ld}, "_rtld_global", NULL)
            : NULL;
    const char *start = symbol ? (const char *)(map->l_addr + symbol->st_value) : NULL;
    if (!start || *(void *const *)start != _r_debug.r_map)
        return NULL;
    size_t largest = (symbol->st_size - sizeof(struct after_namespaces)) / NAMESPACES;
    for (*size = sizeof(void *); *size <= largest; *size += sizeof(void *)) {
        const struct after_namespaces *after = (const void *)(start + NAMESPACES * *size);
        if (after->used >= 1 && after->used <= NAMESPACES &&
            after->load_lock.__data.__kind == PTHREAD_MUTEX_RECURSIVE &&
            after->list_lock.__data.__kind == PTHREAD_MUTEX_RECURSIVE)
            return start;
    }
    return NULL;
}

void linker_each_foreign_object(image_visit *visit, void *context)
{
    static const char *start; /* the list's lock guards both */
    static size_t size;
    if (!start)
        start = find_namespaces(&size);
    for (size_t i = 1; start && i < NAMESPACES; i++)
        image_each_from(*(void *const *)(start + i * size), visit, context);
}

/* glibc resets the first lock in a child, but not the second. */
static void check_lock_in_child(void)
{
    size_t size;
    const char *start = find_namespaces(&size);
    const struct after_namespaces *after = start ? (const void *)(start + NAMESPACES * size) : NULL;
    image_list_is_stuck = after && after->list_lock.__data.__lock != 0;
}

__attribute__((constructor)) static void note_start(void)
{
    for (const struct link_map *map = _r_debug.r_map; map; map = map->l_next)
        last_at_start = map->l_ld;
    pthread_atfork(NULL, NULL, check_lock_in_child);
}

const void *linker_last_startup_object(void)
{
    return last_at_start;
}

/* While the destructors run at exit, glibc unloads nothing. */
bool linker_has_unusual_object(void)
{
    bool is_later = false;
    for (const struct link_map *map = _r_debug.r_map; map; map = map->l_next) {
        if (is_later && !path_is_usual_library(map->l_name))
            return true;
        is_later |= map->l_ld == last_at_start;
    }
    return false;
}
