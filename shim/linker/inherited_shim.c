#include "shim/linker/inherited_shim.h"

#include <stdatomic.h>
#include <stdio.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/process/proc_file.h"

static bool names_shim(char *record, void *name)
{
    return strstr(record, name);
}

static bool preloads_shim(char *variable, void *name)
{
    return starts_with(variable, "LD_PRELOAD=") && names_shim(variable, name);
}

/* Returns whether a record in the parent's /proc `file` names the shim, or -1 if unreadable. */
static int parent_mentions_shim(const char *file, char delimiter, bool (*matches)(char *, void *))
{
    AUTO_FREE char *shim = mapped_real_path(image_of_shim().dynamic);
    char path[64];
    snprintf(path, sizeof path, "/proc/%ld/%s", (long)getppid(), file);
    return proc_file_find(path, delimiter, matches,
                          (void *)(shim ? path_name(shim) : "libjniguard.so"));
}

static bool examine_parent(void)
{
    if (access("/proc/self", F_OK) != 0)
        return false;
    /* A statically linked parent passes LD_PRELOAD on without mapping the shim. */
    int in_maps = parent_mentions_shim("maps", '\n', names_shim);
    if (in_maps > 0 || parent_mentions_shim("environ", '\0', preloads_shim) > 0)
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
