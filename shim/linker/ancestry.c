#include "shim/linker/ancestry.h"

#include <stdatomic.h>
#include <stdio.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"

/* Whether an entry of the parent's file in /proc has the shim's name. -1 if it cannot be read. */
static int parent_names_shim(const char *file, char delimiter, const char *prefix)
{
    AUTO_FREE char *shim = mapped_real_path(image_own().dynamic), *entry = NULL;
    char path[64];
    snprintf(path, sizeof path, "/proc/%ld/%s", (long)getppid(), file);
    FILE *stream = fopen(path, "re");
    if (!stream)
        return -1;
    bool found = false;
    for (size_t capacity = 0; !found && getdelim(&entry, &capacity, delimiter, stream) > 0;)
        found =
            starts_with(entry, prefix) && strstr(entry, shim ? path_name(shim) : "libjniguard.so");
    fclose(stream);
    return found;
}

static bool work_out(void)
{
    if (access("/proc/self", F_OK) != 0)
        return false;
    /* A static program hands the shim on without mapping it. */
    int named = parent_names_shim("maps", '\n', "");
    if (named > 0 || parent_names_shim("environ", '\0', "LD_PRELOAD=") > 0)
        return true;
    /* A service leads its session. An orphan's parent is in another session than it. */
    pid_t session = getsid(0);
    return getppid() != 0 && session != getpid() && (named < 0 || getsid(getppid()) != session);
}

bool ancestry_is_descendant(void)
{
    static atomic_int known; /* 1 for no, 2 for yes */
    if (!known)
        known = 1 + (lock_fork_depth() > 0 || work_out());
    return known == 2 || lock_fork_depth() > 0;
}
