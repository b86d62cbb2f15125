/* Faults of where a file is: nowhere that the linker looks, or where code may not run. */
#include <string.h>
#include <sys/statvfs.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/faults.h"
#include "lib/formats/elf.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/search.h"

static struct finding place_of_skipped(const char *path)
{
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (!path || !candidate_open(path, &file))
        return NO_FINDING;
    AUTO_ELF struct elf_file *elf = elf_read(file.fd, file.id.offset, file.size);
    return finding_after(elf ? faults_of_architecture(path, elf) : NO_FINDING,
                         " was found only for another architecture: ");
}

static struct finding place_of_path(const struct closure_file *file, const char *absent)
{
    if (file->error == EACCES || file->error == EPERM)
        return failure_of("unknown",
                          " cannot be reached: permission denied; give user %u access to each "
                          "directory on its path",
                          (unsigned)geteuid());
    struct stat status;
    struct finding found;
    if (file->error != ENOENT)
        found = failure_of(absent, " cannot be reached: %s", faults_describe_error(file->error));
    else if (lstat(file->searched, &status) == 0 && S_ISLNK(status.st_mode))
        found = failure_of(absent, " is a symbolic link to a file that does not exist");
    else
        found = failure_of(absent, " does not exist");
    if (file->searched[0] && strcmp(file->searched, file->name) != 0)
        text_addf(&found.message, " (as %s)", file->searched);
    AUTO_FREE char *directory =
        file->name[0] == '/' || file->name[0] == '$' ? NULL : getcwd(NULL, 0);
    if (directory)
        text_addf(&found.message, " (the working directory is %s)", directory);
    text_add(&found.message, file->parent < 0
                                 ? "; correct the path, or put the library there"
                                 : "; put the library there, or link again so that the "
                                   "dependency is named by its soname");
    return found;
}

/* The rest of a sentence whose subject is the file. */
static struct finding place_of_missing(const struct closure *closure,
                                       const struct closure_file *file, const char *absent)
{
    RETURN_IF_FOUND(place_of_skipped(file->skipped));
    if (file->error)
        return place_of_path(file, absent);
    if (file->unreadable)
        return failure_of("unknown",
                          " was found only as %s, which cannot be read: permission denied; give "
                          "user %u read access to it",
                          file->unreadable, (unsigned)geteuid());
    if (search_rules.libc == SEARCH_BIONIC)
        return faults_not_in_app(absent, file->name, file->searched, NULL);
    struct finding found = faults_not_in(absent, file->searched);
    text_add(&found.message, "; install it, or add its directory to LD_LIBRARY_PATH");
    if (file->parent >= 0)
        text_addf(&found.message,
                  " or to the RUNPATH of %s (java.library.path does not apply to dependencies)",
                  path_name(closure->files[file->parent].path));
    return found;
}

struct finding faults_of_missing(const struct closure *closure, size_t index)
{
    const struct closure_file *file = &closure->files[index];
    const char *absent = index == 0 ? "not_found" : "missing_dependency";
    if (search_rules.libc == SEARCH_BIONIC && file->skipped)
        RETURN_IF_FOUND(
            finding_after_chain(faults_of_entry(file->skipped, absent), closure, index, ": "));
    struct finding found = place_of_missing(closure, file, absent);
    return index == 0 ? finding_after(found, "%s", file->name)
                      : finding_after_chain(found, closure, index, ", which");
}

static bool place_is_noexec(const char *path)
{
    struct statvfs status;
    return statvfs(path, &status) == 0 && status.f_flag & ST_NOEXEC;
}

/* Climbs while the device and the flag stay the same; the flag reveals a bind mount's top. */
static char *place_mount_point(const struct closure_file *file)
{
    char *point = strdup(file->path);
    while (point && strcmp(point, "/") != 0) {
        char *parent = path_directory(point);
        struct stat status;
        if (parent && (stat(parent, &status) != 0 || status.st_dev != file->id.device ||
                       !place_is_noexec(parent))) {
            free(parent);
            break;
        }
        free(point);
        point = parent;
    }
    return point;
}

struct finding faults_of_mount(const struct closure_file *file)
{
    if (!file->elf->has_code || !place_is_noexec(file->path))
        return NO_FINDING;
    AUTO_FREE char *point = place_mount_point(file);
    return failure_of(
        "noexec_mount",
        "%s is on %s, which is mounted noexec; move it to another mount, or if the application "
        "unpacks it there, point -Djava.io.tmpdir at a directory where code may run",
        file->path, point ? point : "a file system");
}
