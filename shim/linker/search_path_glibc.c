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
 * Appends an object's search path to `list`, NUL-separated. The path can only shrink between the
 * two calls of dlinfo, so the buffer is always large enough.
 */
static void call_dlinfo(const void *dynamic, struct text *list)
{
    struct link_map *map = _r_debug.r_map;
    while (map && map->l_ld != dynamic)
        map = map->l_next;
    Dl_serinfo size;
    if (!map || dlinfo(map, RTLD_DI_SERINFOSIZE, &size) != 0)
        return;
    /* Older releases leave the "." of an empty element out of dls_size. */
    AUTO_FREE Dl_serinfo *answer =
        calloc(1, sizeof size + size.dls_size + (size_t)2 * size.dls_cnt);
    if (!answer)
        return;
    answer->dls_size = size.dls_size;
    answer->dls_cnt = size.dls_cnt;
    if (dlinfo(map, RTLD_DI_SERINFO, answer) != 0)
        return;
    const Dl_serpath *entries = answer->dls_serpath;
    for (size_t i = 0; i < size.dls_cnt && entries[i].dls_name; i++)
        text_add_bytes(list, entries[i].dls_name, strlen(entries[i].dls_name) + 1);
    text_add_bytes(list, "", 1);
    if (list->failed)
        text_free(list);
}

/* The facts that decide an object's search path, copied for use without the lock. */
struct searcher {
    const void *dynamic;
    struct text *list; /* receives the search path, or stays empty if that is unknown */
    bool has_path;
    bool no_default_dirs;
};

/*
 * dlinfo takes no lock, and a search on another thread may free the list that it is reading. Each
 * object's list is therefore cached under the lock, before any search that the shim starts.
 */
static void describe_locked(void *context)
{
    struct searcher *searcher = context;
    record_startup_paths();
    HOLD_LOCK;
    struct mapped_object *object =
        searcher->dynamic ? mapped_by_dynamic(searcher->dynamic) : mapped_program();
    if (!object)
        return;
    if (!object->search_path.data)
        call_dlinfo(object->dynamic, &object->search_path);
    text_add_bytes(searcher->list, text_string(&object->search_path), object->search_path.length);
    searcher->has_path = object->rpath || object->runpath;
    searcher->no_default_dirs = object->no_default_dirs;
}

/* Describes an object. NULL means the program, as glibc assumes for callers such as JIT code. */
static struct searcher searcher_at(const void *dynamic, struct text *list)
{
    struct searcher searcher = {dynamic, list};
    image_with_list_locked(describe_locked, &searcher);
    return searcher;
}

/* Returns an object whose search path is only the program's RPATH and LD_LIBRARY_PATH. */
static const void *plain_object(void)
{
    HOLD_LOCK;
    const struct mapped_object *object = mapped_program();
    while (object && (object->runpath || (object->rpath && object != mapped_program())))
        object = object->next;
    return object ? object->dynamic : NULL;
}

static bool lists_equal(const struct text *one, const struct text *other)
{
    return one->length > 0 && one->length == other->length &&
           memcmp(one->data, other->data, one->length) == 0;
}

/* Returns true only if glibc certainly searches the same places for the caller and the shim. */
static bool searches_like_shim(const void *caller)
{
    AUTO_TEXT struct text of_shim = {0}, of_caller = {0}, plain = {0};
    struct searcher shim = searcher_at(image_of_shim().dynamic, &of_shim);
    if (shim.has_path || searcher_at(caller, &of_caller).no_default_dirs != shim.no_default_dirs)
        return false;
    /*
     * Compare with two lists. For a dependency of the program, dlinfo repeats the program's RPATH,
     * so the caller's list can differ from the shim's and still lead to the same places.
     */
    return lists_equal(&of_caller, &of_shim) ||
           lists_equal(&of_caller, searcher_at(plain_object(), &plain).list);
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

static bool add_list_before_cache(const void *dynamic, struct text *list, bool *unreliable)
{
    const char *defaults = search_default_directories();
    struct searcher searcher = searcher_at(dynamic, list);
    if (!defaults || list->length == 0)
        return false;
    *unreliable |= !searcher.no_default_dirs && !cut_defaults(list, defaults);
    return true;
}

void search_path_record_absent(const void *caller)
{
    AUTO_TEXT struct text list = {0};
    searcher_at(caller, &list);
    EACH_STRING (directory, list.data)
        ldso_check_directory(directory);
}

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

/* Returns a struct resolver_dlinfo for every caller, followed by its list; or NULL. */
static char *make_common_paths(void)
{
    AUTO_TEXT struct text list = {0};
    bool unreliable = ldso_command_get().inhibits_search;
    struct resolver_dlinfo *common = add_list_before_cache(plain_object(), &list, &unreliable)
                                         ? malloc(sizeof *common + list.length)
                                         : NULL;
    if (!common)
        return NULL;
    size_t count = 0;
    EACH_STRING (directory, list.data) {
        /* record_startup_paths could not expand $LIB and $PLATFORM. */
        ldso_check_directory(directory);
        count++;
    }
    struct image program = image_of_map(_r_debug.r_map);
    size_t of_rpath = image_string(&program, DT_RUNPATH)
                          ? 0
                          : count_elements(image_string(&program, DT_RPATH), ":");
    size_t of_library_path = count_elements(ldso_command_library_path(), ":;");
    size_t others = count > of_library_path ? count - of_library_path : 0;
    *common = (struct resolver_dlinfo){
        .of_caller = "",
        .common = memcpy(common + 1, list.data, list.length),
        .rpath_likely = MIN(others, of_rpath),
        .rpath_max = count == of_rpath + of_library_path ? 0 : of_rpath,
        .unreliable = unreliable,
    };
    return (char *)common;
}

/* The paths that apply to every caller are fixed at start-up, and so are worked out only once. */
bool search_path_describe(const struct open_call *call, const void *caller,
                          struct resolver_process *process, struct text lists[2])
{
    static char *_Atomic kept;
    const struct resolver_dlinfo *common = lazy_init(&kept, make_common_paths);
    if (!common)
        return false;
    process->dlinfo = *common;
    if (strchr(call->name, '/'))
        return true;
    bool known = add_list_before_cache(caller, &lists[0], &process->dlinfo.unreliable);
    process->dlinfo.of_caller = text_string(&lists[0]);
    return known;
}
