#include "cli/common/shim_path.h"

#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/table.h"

/* The linker splits LD_PRELOAD at white space and colons, and expands $LIB and its like. */
static const char unfit_for_preload[] = " \t\n:$";

/* The real path of a readable regular file, or NULL with errno. */
static char *usable_file(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0 || access(path, R_OK) != 0)
        return NULL;
    errno = S_ISDIR(status.st_mode) ? EISDIR : ENOEXEC;
    return S_ISREG(status.st_mode) ? realpath(path, NULL) : NULL;
}

static char *search_installation(void)
{
    static const char *const places[] = {
        ".",
        "../lib/jniguard",
        "../lib",
#ifdef JNIGUARD_LIBDIR
        JNIGUARD_LIBDIR,
#endif
    };
    AUTO_FREE char *executable = realpath("/proc/self/exe", NULL);
    AUTO_FREE char *home = executable ? memory_need(path_directory(executable)) : NULL;
    AUTO_TEXT struct text tried = {0};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        if (!home && places[i][0] != '/')
            continue;
        AUTO_FREE char *directory = memory_need(path_join(home, places[i]));
        AUTO_FREE char *candidate = memory_need(path_join(directory, SHIM_NAME));
        char *found = usable_file(candidate);
        if (found)
            return found;
        text_addf(&tried, "%s%s", tried.length ? ", " : " in ", directory);
    }
    console_fail("cannot find " SHIM_NAME "%s; set JNIGUARD_SHIM to its path", memory_text(&tried));
}

char *shim_path_find(void)
{
    const char *named = getenv("JNIGUARD_SHIM");
    if (!named || !*named)
        return search_installation();
    char *found = usable_file(named);
    if (!found)
        console_fail("cannot use JNIGUARD_SHIM=%s: %s; set it to the path of " SHIM_NAME, named,
                     strerror(errno));
    return found;
}

/* Whoever can write here chooses the code that is preloaded, so it must be ours alone. */
static bool make_own_directory(const char *directory)
{
    struct stat status;
    return (mkdir(directory, 0755) == 0 || errno == EEXIST) && lstat(directory, &status) == 0 &&
           S_ISDIR(status.st_mode) && status.st_uid == geteuid() &&
           !(status.st_mode & (S_IWGRP | S_IWOTH));
}

/* The link outlives this process, for its children. Every run with this shim shares it. */
static char *link_below(const char *parent, const char *shim)
{
    if (!parent || parent[0] != '/' || strpbrk(parent, unfit_for_preload))
        return NULL;
    AUTO_FREE char *directory = memory_format("%s/jniguard-%ju-%016" PRIx64, parent,
                                              (uintmax_t)geteuid(), table_hash_string(shim));
    AUTO_FREE char *link = memory_need(path_join(directory, SHIM_NAME));
    if (!make_own_directory(directory) || (symlink(shim, link) != 0 && errno != EEXIST))
        return NULL;
    AUTO_FREE char *target = realpath(link, NULL);
    return target && strcmp(target, shim) == 0 ? memory_copy(link) : NULL;
}

char *shim_path_for_preload(const char *shim)
{
    if (!strpbrk(shim, unfit_for_preload))
        return memory_copy(shim);
    const char *const parents[] = {getenv("XDG_RUNTIME_DIR"), getenv("TMPDIR"), "/tmp"};
    for (size_t i = 0; i < COUNT_OF(parents); i++) {
        char *link = link_below(parents[i], shim);
        if (link)
            return link;
    }
    console_fail("LD_PRELOAD cannot name %s, and no temporary directory takes a link to it; move "
                 "it to a path with no space, colon or dollar sign",
                 shim);
}
