/* Notes which directories glibc found absent as the process started. It never looks there again. */
#include <limits.h>
#include <stdio.h>
#include <sys/param.h>

#include "lib/resolver/host_glibc.h"
#include "lib/resolver/paths.h"
#include "shim/linker/invocation.h"
#include "shim/linker/search_path.h"
#include "shim/process/startup.h"

static const char *next_need(const struct link_map *map, const ElfW(Dyn) * *entry)
{
    struct image image = image_of_map(map);
    const char *strings = image_address(&image, DT_STRTAB);
    for (*entry = *entry ? *entry + 1 : map->l_ld; strings && (*entry)->d_tag != DT_NULL; ++*entry)
        if ((*entry)->d_tag == DT_NEEDED)
            return strings + (*entry)->d_un.d_val;
    return NULL;
}

static bool is_needed_before(const struct link_map *map, const char *name)
{
    for (const struct link_map *earlier = map->l_prev; earlier; earlier = earlier->l_prev) {
        const ElfW(Dyn) *entry = NULL;
        for (const char *need; (need = next_need(earlier, &entry));)
            if (strcmp(need, name) == 0)
                return true;
    }
    return false;
}

/* With something to look for there: some kernels' vDSO has a RUNPATH too. */
static inline bool has_own_path(const struct link_map *map)
{
    bool has_path = false;
    bool has_need = false;
    for (const ElfW(Dyn) *entry = map->l_ld; entry && entry->d_tag != DT_NULL; entry++) {
        has_path |= entry->d_tag == DT_RPATH || entry->d_tag == DT_RUNPATH;
        has_need |= entry->d_tag == DT_NEEDED;
    }
    return has_path && has_need;
}

static bool has_searched(const struct link_map *map)
{
    const ElfW(Dyn) *entry = NULL;
    for (const char *need; (need = next_need(map, &entry));)
        if (!is_needed_before(map, need))
            return true;
    return false;
}

/* The directory of the object's file as the linker spells it for $ORIGIN, in a static buffer. */
static const char *origin_of(const struct link_map *map)
{
    static char origin[PATH_MAX];
    const char *name = map->l_prev ? map->l_name : invocation_get().program;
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

static void survey_path(const struct link_map *owner, const char *list, const char *separators)
{
    static char directory[PATH_MAX];
    EACH_PIECE (element, list, separators) {
        size_t token = paths_token(element.at, "ORIGIN"), length = element.length;
        while (length > 1 && element.at[length - 1] == '/')
            length--;
        if (snprintf(directory, sizeof directory, "%s%.*s", token ? origin_of(owner) : "",
                     (int)(length - token), element.at + token) < PATH_MAX)
            host_check_absent(directory);
    }
}

/*
 * The linker searched these before any code of ours ran. A list that it has had no use for is left
 * alone, as that may name a mount that hangs. dlinfo would allocate, and the host's allocator may
 * not be set up yet, so the lists are read here.
 */
void startup_paths_survey(void)
{
    static atomic_bool surveyed;
    if (surveyed || atomic_exchange(&surveyed, true))
        return;
    survey_path(_r_debug.r_map, invocation_library_path(), ":;");
    for (const struct link_map *map = _r_debug.r_map; map; map = map->l_next) {
        if (!has_own_path(map) || !has_searched(map))
            continue;
        struct image image = image_of_map(map);
        const char *runpath = image_string(&image, DT_RUNPATH);
        survey_path(map, runpath ? runpath : image_string(&image, DT_RPATH), ":");
    }
}

/* Until a hook has run, this needs no lock. A hook that runs earlier does it under the lock. */
__attribute__((constructor)) static void survey_at_start(void)
{
    int saved = errno;
    startup_paths_survey();
    errno = saved;
}
