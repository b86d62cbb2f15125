#include "shim/linker/inherited_shim.h"

#include <stdatomic.h>
#include <stdio.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"

/* Returns whether a record in the parent's /proc `file` names the shim, or -1 if unreadable. */
static int parent_mentions_shim(const char *file, char delimiter, const char *prefix)
{
    AUTO_FREE char *shim = mapped_real_path(image_of_shim().dynamic), *entry = NULL;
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

static bool examine_parent(void)
{
    if (access("/proc/self", F_OK) != 0)
        return false;
    /* A statically linked parent passes LD_PRELOAD on without mapping the shim. */
    int in_maps = parent_mentions_shim("maps", '\n', "");
    if (in_maps > 0 || parent_mentions_shim("environ", '\0', "LD_PRELOAD=") > 0)
        return true;
    /*
     * A session leader, such as a service, was started directly. A process in another session than
     * its parent is an orphan, whose true parent is gone, and so it counts as a descendant.
     */
    pid_t session = getsid(0);
    return getppid() != 0 && session != getpid() && (in_maps < 0 || getsid(getppid()) != session);
}

bool inherited_shim_detected(void)
{
    static atomic_int known; /* 0 until it is worked out; then 1 for no, or 2 for yes */
    if (!known)
        known = 1 + (lock_fork_depth() > 0 || examine_parent());
    return known == 2 || lock_fork_depth() > 0;
}
