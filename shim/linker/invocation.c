#include "shim/linker/invocation.h"

#include <fcntl.h>
#include <string.h>
#include <sys/auxv.h>

#include "lib/base/cleanup.h"
#include "lib/base/once.h"
#include "lib/base/text.h"
#include "shim/process/startup.h"

enum {
    LONGEST = 1 << 18 /* the linker's part comes first */
};

/* The linker takes its options out of argv, but the kernel still shows them. Two NULs end it. */
static char *read_arguments(void)
{
    AUTO_CLOSE int fd = open("/proc/self/cmdline", O_RDONLY | O_CLOEXEC);
    AUTO_TEXT struct text arguments = {0};
    char chunk[512];
    ssize_t got = -1;
    while (fd >= 0 && arguments.length < LONGEST && (got = read(fd, chunk, sizeof chunk)) > 0)
        text_add_bytes(&arguments, chunk, (size_t)got);
    text_add_bytes(&arguments, "\0\0", 3);
    return got < 0 ? NULL : text_take(&arguments);
}

static const char *after(const char *argument)
{
    return argument + strlen(argument) + 1;
}

struct invocation invocation_get(void)
{
    static char *_Atomic kept;
    if (getauxval(AT_BASE) != 0)
        return (struct invocation){0};
    struct invocation invocation = {.is_command = true};
    const char *at = once_keep(&kept, read_arguments);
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
