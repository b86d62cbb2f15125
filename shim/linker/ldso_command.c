#include "shim/linker/ldso_command.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/auxv.h>

#include "lib/base/cleanup.h"
#include "lib/base/file.h"
#include "shim/process/startup.h"

enum {
    MAX_LENGTH = 1 << 18 /* bytes of the command line; the linker's options come first */
};

/*
 * Returns the command line, ended by two NULs, or NULL. The linker removes its options from argv,
 * but /proc still shows them. Racing threads store the same bytes in the buffer.
 */
static const char *read_arguments(void)
{
    static char arguments[MAX_LENGTH + 3];
    static atomic_bool is_read;
    AUTO_CLOSE int fd = is_read ? -1 : open("/proc/self/cmdline", O_RDONLY | O_CLOEXEC);
    if (fd >= 0 && file_read(fd, (unsigned char *)arguments, MAX_LENGTH, 0) >= 0)
        is_read = true;
    return is_read ? arguments : NULL;
}

static const char *next_argument(const char *argument)
{
    return argument + strlen(argument) + 1;
}

struct ldso_command ldso_command_get(void)
{
    if (getauxval(AT_BASE) != 0)
        return (struct ldso_command){0};
    struct ldso_command command = {.is_command = true};
    const char *at = read_arguments();
    if (!at)
        return (struct ldso_command){.is_command = true, .inhibits_search = true};
    for (at = next_argument(at); strncmp(at, "--", 2) == 0; at = next_argument(at)) {
        const char *option = at + 2;
        const char *equals = strchr(option, '=');
        /* Apart from "--" and --inhibit-cache, an option without "=" is followed by a value. */
        if (!equals && *option && strcmp(option, "inhibit-cache") != 0)
            at = next_argument(at);
        if (strncmp(option, "library-path", 12) == 0)
            command.library_path = equals ? equals + 1 : at;
        command.inhibits_search |= strncmp(option, "inhibit-", 8) == 0;
    }
    command.program = *at ? at : NULL;
    return command;
}

const char *ldso_command_library_path(void)
{
    const char *given = ldso_command_get().library_path;
    return given ? given : startup_variable("LD_LIBRARY_PATH");
}
