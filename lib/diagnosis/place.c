/* Faults of where a file is: nowhere that the linker looks, or where code may not run. */
#include <string.h>
#include <sys/statvfs.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/faults.h"
#include "lib/formats/elf.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/search.h"

const char *faults_describe_error(int error)
{
    switch (error) {
    case EACCES:
    case EPERM:
        return "permission denied";
    case ELOOP:
        return "its symbolic links form a loop";
    case ENOTDIR:
        return "a part of its path is not a directory";
    case ENAMETOOLONG:
        return "its name is too long";
    case EIO:
    case ENOTCONN:
    case ESTALE:
    case ETIMEDOUT:
        return "its file system does not answer";
    default:
        return "it cannot be opened";
    }
}

/* What the first file's message starts with, or how a dependency's chain goes on. */
static void place_add_subject(const struct closure *closure, size_t index, struct text *message)
{
    if (index == 0) {
        text_add(message, closure->files[0].name);
    } else {
        diagnose_chain(closure, index, message);
        text_add(message, ", which");
    }
}

static const char *place_of_skipped(const struct closure *closure, size_t index,
                                    struct text *message)
{
    const char *path = closure->files[index].skipped;
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (!path || !candidate_open(path, &file))
        return NULL;
    AUTO_ELF struct elf_file *elf = elf_read(file.fd, file.id.offset, file.size);
    if (!elf || elf->architecture.bits == 0 || elf_matches_host(elf))
        return NULL;
    place_add_subject(closure, index, message);
    text_add(message, " was found only for another architecture: ");
    return faults_of_architecture(path, elf, message);
}

static const char *place_of_entry(const struct closure *closure, size_t index, const char *absent,
                                  struct text *message)
{
    const char *path = search_rules.libc == SEARCH_BIONIC ? closure->files[index].skipped : NULL;
    AUTO_TEXT struct text sentence = {0};
    const char *cause = path ? faults_of_entry(path, absent, &sentence) : NULL;
    if (cause && index > 0) {
        diagnose_chain(closure, index, message);
        text_add(message, ": ");
    }
    if (cause)
        text_add(message, text_string(&sentence));
    return cause;
}

static const char *place_of_path(const struct closure_file *file, const char *absent,
                                 struct text *message)
{
    if (file->error == EACCES || file->error == EPERM) {
        text_addf(message,
                  " cannot be reached: permission denied; give user %u access to each directory "
                  "on its path",
                  (unsigned)geteuid());
        return "unknown";
    }
    struct stat status;
    if (file->error != ENOENT)
        text_addf(message, " cannot be reached: %s", faults_describe_error(file->error));
    else if (lstat(file->searched, &status) == 0 && S_ISLNK(status.st_mode))
        text_add(message, " is a symbolic link to a file that does not exist");
    else
        text_add(message, " does not exist");
    if (file->searched[0] && strcmp(file->searched, file->name) != 0)
        text_addf(message, " (as %s)", file->searched);
    AUTO_FREE char *directory =
        file->name[0] == '/' || file->name[0] == '$' ? NULL : getcwd(NULL, 0);
    if (directory)
        text_addf(message, " (the working directory is %s)", directory);
    text_add(message, file->parent < 0 ? "; correct the path, or put the library there"
                                       : "; put the library there, or link again so that the "
                                         "dependency is named by its soname");
    return absent;
}

void faults_add_not_found(const char *list, struct text *message)
{
    text_add(message, list[0] ? " was not found in " : " was not found");
    for (size_t length; *list; list += length + (list[length] == ':')) {
        length = strcspn(list, ":");
        text_add_bytes(message, list, length);
        text_add(message, list[length] ? ", " : "");
    }
}

const char *faults_of_missing(const struct closure *closure, size_t index, struct text *message)
{
    const struct closure_file *file = &closure->files[index];
    const char *cause = place_of_skipped(closure, index, message);
    if (cause)
        return cause;
    cause = index == 0 ? "not_found" : "missing_dependency";
    const char *entry_cause = place_of_entry(closure, index, cause, message);
    if (entry_cause)
        return entry_cause;
    place_add_subject(closure, index, message);
    if (file->error)
        return place_of_path(file, cause, message);
    if (file->unreadable) {
        text_addf(message,
                  " was found only as %s, which cannot be read: permission denied; give user %u "
                  "read access to it",
                  file->unreadable, (unsigned)geteuid());
        return "unknown";
    }
    if (search_rules.libc == SEARCH_BIONIC) {
        diagnose_absent_from_app(file->name, file->searched, "", message);
        return cause;
    }
    faults_add_not_found(file->searched, message);
    text_add(message, "; install it, or add its directory to LD_LIBRARY_PATH");
    if (index > 0)
        text_addf(message,
                  " or to the RUNPATH of %s (java.library.path does not apply to "
                  "dependencies)",
                  path_name(closure->files[file->parent].path));
    return cause;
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

const char *faults_of_mount(const struct closure_file *file, struct text *message)
{
    if (!file->elf->has_code || !place_is_noexec(file->path))
        return NULL;
    AUTO_FREE char *point = place_mount_point(file);
    text_addf(message,
              "%s is on %s, which is mounted noexec; move it to another mount, or if the "
              "application unpacks it there, point -Djava.io.tmpdir at a directory where code "
              "may run",
              file->path, point ? point : "a file system");
    return "noexec_mount";
}
