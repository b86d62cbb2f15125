/* Gets each caller's search path from dlinfo, and records which of its directories are absent. */
#include "shim/linker/search_path.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <sys/param.h>

#include "lib/base/cleanup.h"
#include "lib/base/lazy_init.h"
#include "lib/resolver/ldso_glibc.h"
#include "lib/resolver/path_list.h"
#include "lib/resolver/search.h"
#include "shim/linker/ldso_command.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/process/startup.h"

static bool needs(const struct link_map *map, const char *name)
{
    struct image image = image_of_map(map);
    size_t position = 0;
    for (const char *need; (need = image_next_needed(&image, &position));)
        if (strcmp(need, name) == 0)
            return true;
    return false;
}

/* Returns whether the object is the first to need some library, so that its path was searched. */
static bool has_searched(const struct link_map *map)
{
    struct image image = image_of_map(map);
    size_t position = 0;
    for (const char *need; (need = image_next_needed(&image, &position));) {
        const struct link_map *earlier = map->l_prev;
        while (earlier && !needs(earlier, need))
            earlier = earlier->l_prev;
        if (!earlier)
            return true;
    }
    return false;
}

/* Returns a start-up object's $ORIGIN as glibc spells it, in a static buffer. */
static const char *origin_of(const struct link_map *map)
{
    static char origin[PATH_MAX];
    const char *name = map->l_prev ? map->l_name : ldso_command_get().program;
    const char *directory = name && name[0] != '/' ? startup_directory() : NULL;
    if (name)
        snprintf(origin, sizeof origin, "%s%s%s", directory ? directory : "",
                 directory && directory[1] ? "/" : "", name);
    else
        origin[MAX(readlink("/proc/self/exe", origin, sizeof origin - 1), 0)] = '\0';
    char *slash = strrchr(origin, '/');
    if (slash)
        *slash = '\0';
    return origin;
}

static void record_startup_list(const struct link_map *owner, const char *list,
                                const char *separators)
{
    static char buffer[PATH_MAX];
    const char *origin = list && strchr(list, '$') ? origin_of(owner) : NULL;
    EACH_PIECE (element, list, separators) {
        struct text directory = TEXT_IN(buffer);
        if (path_list_expand(&directory, element,
                             (struct token_values){origin, NULL, NULL, true}) &&
            !directory.failed)
            ldso_check_directory(buffer);
    }
}

/*
 * Records which directories were absent when glibc searched them at start-up, since it never looks
 * there again. A list that glibc has not used is left alone, as it may name a mount that hangs.
 * dlinfo is avoided because it allocates, and the host's allocator may not be ready.
 *
 * A hook that runs before the constructors calls this function with the linker's list locked.
 */
__attribute__((constructor)) static void record_startup_paths(void)
{
    static atomic_bool done;
    if (atomic_exchange(&done, true))
        return;
    int saved = errno;
    record_startup_list(_r_debug.r_map, ldso_command_library_path(), ":;");
    for (const struct link_map *map = _r_debug.r_map; map; map = map->l_next) {
        struct image image = image_of_map(map);
        const char *list = image_string(&image, DT_RUNPATH);
        list = list ? list : image_string(&image, DT_RPATH);
        if (list && has_searched(map))
            record_startup_list(map, list, ":");
    }
    errno = saved;
}

/*
 * Returns an object's search path, NUL-separated, or NULL. The caller frees it. The path can only
 * shrink between the two calls of dlinfo, so the buffer is always large enough.
 */
static char *call_dlinfo(struct link_map *map)
{
    Dl_serinfo size;
    if (dlinfo(map, RTLD_DI_SERINFOSIZE, &size) != 0)
        return NULL;
    /* Older releases leave the "." of an empty element out of dls_size. */
    AUTO_FREE Dl_serinfo *answer =
        calloc(1, sizeof size + size.dls_size + (size_t)2 * size.dls_cnt);
    if (!answer)
        return NULL;
    answer->dls_size = size.dls_size;
    answer->dls_cnt = size.dls_cnt;
    if (dlinfo(map, RTLD_DI_SERINFO, answer) != 0)
        return NULL;
    struct text list = {0};
    const Dl_serpath *entries = answer->dls_serpath;
    for (size_t i = 0; i < size.dls_cnt && entries[i].dls_name; i++)
        text_add_bytes(&list, entries[i].dls_name, strlen(entries[i].dls_name) + 1);
    text_add_bytes(&list, "", 1);
    return text_take(&list);
}

struct dlinfo_query {
    const void *dynamic;
    struct text *list;
    bool answered;
};

/*
 * dlinfo takes no lock, and a search on another thread may free the list that it is reading. Each
 * object's list is therefore cached under the lock, before any search that the shim starts.
 */
static void query_locked(void *context)
{
    struct dlinfo_query *query = context;
    struct link_map *map = _r_debug.r_map;
    record_startup_paths();
    HOLD_LOCK;
    struct mapped_object *object = mapped_by_dynamic(query->dynamic);
    if (object && !object->search_path) {
        while (map && map->l_ld != query->dynamic)
            map = map->l_next;
        object->search_path = map ? call_dlinfo(map) : NULL;
    }
    query->answered = object && object->search_path;
    EACH_STRING (directory, query->answered ? object->search_path : NULL)
        text_add_bytes(query->list, directory, strlen(directory) + 1);
    text_add_bytes(query->list, "", 1);
}

static bool add_list_of(const void *dynamic, struct text *list)
{
    struct dlinfo_query query = {dynamic, list};
    image_with_list_locked(query_locked, &query);
    return query.answered && !list->failed;
}

/* The facts that decide an object's search path, copied for use without the lock. */
struct searcher {
    const void *dynamic;
    bool has_path;
    bool no_default_dirs;
    size_t rpath_count;
};

/* Returns how many elements of a list glibc is likely to keep, given that it drops duplicates. */
static size_t count_elements(const char *list, const char *separators)
{
    size_t count = 0;
    for (const char *at = list && *list ? list : NULL; at;) {
        size_t length = strcspn(at, separators);
        const char *earlier = list;
        while (strcspn(earlier, separators) != length || strncmp(earlier, at, length) != 0)
            earlier += strcspn(earlier, separators) + 1;
        count += earlier == at;
        at = at[length] ? at + length + 1 : NULL;
    }
    return count;
}

/* Describes an object. NULL means the program, as glibc assumes for callers such as JIT code. */
static struct searcher searcher_at(const void *dynamic)
{
    HOLD_LOCK;
    const struct mapped_object *object = dynamic ? mapped_by_dynamic(dynamic) : mapped_program();
    if (!object)
        return (struct searcher){0};
    return (struct searcher){object->dynamic, object->rpath || object->runpath,
                             object->no_default_dirs,
                             object->runpath ? 0 : count_elements(object->rpath, ":")};
}

/* Returns an object whose search path is only the program's RPATH and LD_LIBRARY_PATH. */
static struct searcher plain_searcher(void)
{
    HOLD_LOCK;
    const struct mapped_object *object = mapped_program();
    while (object && (object->runpath || (object->rpath && object != mapped_program())))
        object = object->next;
    return searcher_at(object ? object->dynamic : NULL);
}

static bool has_list(const void *dynamic, const struct text *wanted)
{
    AUTO_TEXT struct text list = {0};
    return add_list_of(dynamic, &list) && list.length == wanted->length &&
           memcmp(list.data, wanted->data, list.length) == 0;
}

/* Returns true only if glibc certainly searches the same places for the caller and the shim. */
static bool searches_like_shim(const void *caller)
{
    struct searcher shim = searcher_at(image_of_shim().dynamic);
    struct searcher requester = searcher_at(caller);
    AUTO_TEXT struct text list = {0};
    /*
     * Compare with two lists. For a dependency of the program, dlinfo repeats the program's RPATH,
     * so the caller's list can differ from the shim's and still lead to the same places.
     */
    return !shim.has_path && requester.no_default_dirs == shim.no_default_dirs &&
           add_list_of(requester.dynamic, &list) &&
           (has_list(shim.dynamic, &list) || has_list(plain_searcher().dynamic, &list));
}

/*
 * glibc takes $ORIGIN, the namespace and the search path from dlopen's caller. Even a search that
 * finds nothing matters, because glibc caches which directories are absent.
 */
bool search_path_needs_caller(const struct open_call *call, const void *caller)
{
    return call->caller_in_other_namespace || strstr(call->name, "$ORIGIN") ||
           strstr(call->name, "${ORIGIN}") ||
           (!strchr(call->name, '/') && !searches_like_shim(caller));
}

/* Removes the default directories from the end of `list`. Returns false if they are not there. */
static bool cut_defaults(struct text *list, const char *defaults)
{
    size_t size = strlen(defaults) + 2;
    if (list->length < size)
        return false;
    char *start = list->data + list->length - size;
    for (size_t i = 0; i < size - 1; i++)
        if (start[i] != (defaults[i] == ':' ? '\0' : defaults[i]))
            return false;
    if (start > list->data && start[-1])
        return false;
    *start = '\0';
    return true;
}

static bool add_list_before_cache(struct searcher searcher, struct text *list, bool *unreliable)
{
    const char *defaults = search_default_directories();
    if (!defaults || !add_list_of(searcher.dynamic, list))
        return false;
    *unreliable |= !searcher.no_default_dirs && !cut_defaults(list, defaults);
    return true;
}

static void record_absent(const char *list)
{
    EACH_STRING (directory, list)
        ldso_check_directory(directory);
}

void search_path_record_absent(const void *caller)
{
    AUTO_TEXT struct text list = {0};
    if (add_list_of(searcher_at(caller).dynamic, &list))
        record_absent(list.data);
}

struct common_paths {
    struct resolver_dlinfo dlinfo;
    char list[];
};

static char *make_common_paths(void)
{
    AUTO_TEXT struct text list = {0};
    bool unreliable = ldso_command_get().inhibits_search;
    struct common_paths *common = add_list_before_cache(plain_searcher(), &list, &unreliable)
                                      ? malloc(sizeof *common + list.length)
                                      : NULL;
    if (!common)
        return NULL;
    record_absent(list.data); /* record_startup_paths could not expand $LIB and $PLATFORM */
    size_t count = 0;
    EACH_STRING (directory, list.data)
        count++;
    size_t of_rpath = searcher_at(NULL).rpath_count;
    size_t of_library_path = count_elements(ldso_command_library_path(), ":;");
    size_t others = count > of_library_path ? count - of_library_path : 0;
    common->dlinfo = (struct resolver_dlinfo){
        .of_caller = "",
        .common = memcpy(common->list, list.data, list.length),
        .rpath_likely = others < of_rpath ? others : of_rpath,
        .rpath_max = count == of_rpath + of_library_path ? 0 : of_rpath,
        .unreliable = unreliable,
    };
    return (char *)common;
}

/* The paths that apply to every caller are fixed at start-up, and so are worked out only once. */
bool search_path_describe(const struct open_call *call, const void *caller,
                          struct search_path *path)
{
    static char *_Atomic kept;
    const struct common_paths *common = lazy_init(&kept, make_common_paths);
    if (!common)
        return false;
    path->dlinfo = common->dlinfo;
    path->process.dlinfo = &path->dlinfo;
    if (strchr(call->name, '/'))
        return true;
    bool known =
        add_list_before_cache(searcher_at(caller), &path->lists[0], &path->dlinfo.unreliable);
    path->dlinfo.of_caller = text_string(&path->lists[0]);
    return known;
}
