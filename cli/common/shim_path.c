#include "cli/common/shim_path.h"

#include <sys/auxv.h>
#include <sys/stat.h>

#include "cli/common/settings.h"
#include "lib/base/path.h"

/* Returns the real path of a readable regular file, or NULL with errno. */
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
    /* Without /proc, AT_EXECFN has the path that was given to execve. */
    if (!executable && getauxval(AT_EXECFN))
        executable = realpath((const char *)getauxval(AT_EXECFN), NULL);
    AUTO_FREE char *home = executable ? memory_require(path_directory(executable)) : NULL;
    AUTO_TEXT struct text tried = {0};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        if (!home && places[i][0] != '/')
            continue;
        AUTO_FREE char *directory = memory_require(path_join(home, places[i]));
        AUTO_FREE char *candidate = memory_require(path_join(directory, SHIM_NAME));
        char *found = usable_file(candidate);
        if (found)
            return found;
        text_addf(&tried, "%s%s", tried.length ? ", " : " in ", directory);
    }
    console_fail("cannot find " SHIM_NAME "%s; set JNIGUARD_SHIM to its path", memory_text(&tried));
}

char *shim_path_find(void)
{
    const char *named = settings_variable("JNIGUARD_SHIM");
    if (!named)
        return search_installation();
    char *found = usable_file(named);
    if (!found)
        console_fail("cannot use JNIGUARD_SHIM=%s: %s; set it to the path of " SHIM_NAME, named,
                     strerror(errno));
    return found;
}
