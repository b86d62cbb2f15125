#include "lib/evidence/mounts.h"

#include <fcntl.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/resolver/candidate.h"

enum {
    MAX_MOUNT_TABLE = 1 << 20
};

static bool contains_any(const char *directory, const char *paths)
{
    EACH_PIECE (piece, paths, ":") {
        AUTO_FREE char *path = strndup(piece.at, piece.length);
        if (path && path_is_under(path, directory))
            return true;
    }
    return false;
}

/* Returns true for a file system that may hang, or that never holds a library. */
static bool should_avoid(const char *type)
{
    return starts_with(type, "fuse") || starts_with(type, "nfs") ||
           is_in_list(
               type,
               "autofs cifs smb3 ceph 9p afs lustre gpfs beegfs glusterfs davfs virtiofs proc "
               "sysfs devtmpfs",
               " ");
}

/* Reads the mount table, whose lines start "SOURCE POINT TYPE" and spell a space as \040. */
struct text mounts_to_avoid(const char *used)
{
    struct text avoided = {0};
    AUTO_TEXT struct text table = {0};
    AUTO_CLOSE int fd = open("/proc/self/mounts", O_RDONLY | O_CLOEXEC);
    char bytes[512];
    for (ssize_t count;
         fd >= 0 && table.length < MAX_MOUNT_TABLE && (count = read(fd, bytes, sizeof bytes)) > 0;)
        text_add_bytes(&table, bytes, (size_t)count);
    for (char *rest = table.data, *line; (line = strsep(&rest, "\n"));) {
        strsep(&line, " ");
        char *point = strsep(&line, " ");
        const char *type = strsep(&line, " ");
        for (char *space = point; space && (space = strstr(space, "\\040"));) {
            *space++ = ' ';
            memmove(space, space + 3, strlen(space + 3) + 1);
        }
        if (point && type && should_avoid(type) && !equals(point, "/") &&
            !contains_any(point, used))
            text_add_bytes(&avoided, point, strlen(point) + 1);
    }
    return avoided;
}

bool mounts_allow(const struct text *avoided, const char *path)
{
    AUTO_FREE char *absolute = candidate_absolute_path(path);
    AUTO_FREE char *normal = absolute ? path_normalize(absolute) : NULL;
    EACH_STRING (point, normal ? avoided->data : NULL)
        if (path_is_under(normal, point))
            return false;
    return normal != NULL;
}
