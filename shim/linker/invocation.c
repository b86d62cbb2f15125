#include "shim/linker/invocation.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/auxv.h>

#include "lib/base/cleanup.h"
#include "lib/base/file.h"
#include "shim/process/startup.h"

enum {
    LONGEST = 1 << 18 /* the linker's part comes first */
};

/*
 * The linker takes its options out of argv, but the kernel still shows them. Two NULs end it. This
 * runs before the host's allocator may be used. Racing threads store the same bytes.
 */
static const char *read_arguments(void)
{
    static char arguments[LONGEST + 3];
    static atomic_bool is_read;
    AUTO_CLOSE int fd = is_read ? -1 : open("/proc/self/cmdline", O_RDONLY | O_CLOEXEC);
    if (fd >= 0 && file_read(fd, (unsigned char *)arguments, LONGEST, 0) >= 0)
        is_read = true;
    return is_read ? arguments : NULL;
}

static const char *after(const char *argument)
{
    return argument + strlen(argument) + 1;
}

struct invocation invocation_get(void)
{
    if (getauxval(AT_BASE) != 0)
        return (struct invocation){0};
    struct invocation invocation = {.is_command = true};
    const char *at = read_arguments();
    if (!at)
        return (struct invocation){.is_command = true, .alters_search = true};
    for (at = after(at); strncmp(at, "--", 2) == 0; at = after(at)) {
        const char *option = at + 2;
        const char *equals = strchr(option, '=');
        if (!equals && *option && strcmp(option, "inhibit-cache") != 0)
            at = after(at);
        if (strncmp(option, "library-path", 12) == 0)
            invocation.library_path = equals ? equals + 1 : at;
        invocation.alters_search |= strncmp(option, "inhibit-", 8) == 0;
    }
    invocation.program = *at ? at : NULL;
    return invocation;
}

const char *invocation_library_path(void)
{
    const char *given = invocation_get().library_path;
    return given ? given : startup_variable("LD_LIBRARY_PATH");
}
