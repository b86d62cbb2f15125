#include "shim/trace/tmpdir.h"

#include <errno.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "lib/evidence/mounts.h"
#include "lib/formats/json_out.h"

static const char *_Atomic directory;

void tmpdir_set(const char *path)
{
    AUTO_TEXT struct text avoided = mounts_to_avoid(NULL);
    directory = path && mounts_allow(&avoided, path) ? path : NULL;
}

void tmpdir_add_state(struct text *line)
{
    const char *path = directory;
    struct statvfs status;
    if (!path)
        return;
    if (access(path, W_OK | X_OK) != 0 || statvfs(path, &status) != 0)
        json_out_string(line, "tmpdir_error",
                        errno == ENOENT || errno == ENOTDIR ? "missing"
                        : errno == EROFS                    ? "read_only"
                                                            : "permission");
    else if (status.f_files > 0 && status.f_ffree == 0)
        json_out_count(line, "tmpdir_free", 0);
    else if (status.f_blocks > 0) /* A file system with no limit reports no blocks. */
        json_out_count(line, "tmpdir_free",
                       (uint64_t)(geteuid() ? status.f_bavail : status.f_bfree) * status.f_frsize);
}
