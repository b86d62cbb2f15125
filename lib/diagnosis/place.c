/* Faults of where a file is: nowhere that the linker looks, or where code may not run. */
#include <string.h>
#include <sys/statvfs.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/faults.h"
#include "lib/diagnosis/nearby.h"
#include "lib/formats/elf.h"
#include "lib/resolver/search.h"

/* A URL's path has "%20" for a blank. The caller frees it. */
static char *place_decode(const char *path)
{
    struct text decoded = {0};
    for (const char *at = path; *at; at++) {
        bool is_escape = *at == '%' && hex_value(at[1]) > 0 && hex_value(at[2]) >= 0;
        char byte = (char)(is_escape ? hex_value(at[1]) * 16 + hex_value(at[2]) : *at);
        text_add_bytes(&decoded, &byte, 1);
        at += is_escape ? 2 : 0;
    }
    return text_take(&decoded);
}

/* The outermost directory on the path that is missing, or cannot be entered. The caller frees it.
 */
static char *place_first_obstacle(const char *path)
{
    char *obstacle = NULL;
    for (char *at = path_directory(path); at; at = path_directory(obstacle)) {
        if (access(at, X_OK) == 0 || equals(at, obstacle)) {
            free(at);
            break;
        }
        free(obstacle);
        obstacle = at;
    }
    return obstacle;
}

void faults_add_of_path(struct text *message, const char *path, int error, enum crawl_effort effort,
                        const struct surroundings *around)
{
    AUTO_FREE char *obstacle = place_first_obstacle(path);
    if (error == EACCES || error == EPERM) {
        text_addf(message, " cannot be reached: permission denied; give user %u access to %s",
                  (unsigned)geteuid(), obstacle ? obstacle : "each directory on its path");
        return;
    }
    if (error != ENOENT) {
        text_addf(message, " cannot be reached: %s; correct the path",
                  faults_describe_error(error));
        return;
    }
    text_add(message, " does not exist");
    if (obstacle)
        text_addf(message, ", nor does %s", obstacle);
    AUTO_FREE char *current = path[0] == '/' ? NULL : getcwd(NULL, 0);
    if (current)
        text_addf(message, " (the working directory is %s)", current);
    AUTO_FREE char *decoded = place_decode(path);
    AUTO_FREE char *directory = path_directory(path);
    if (decoded && !equals(decoded, path) && access(decoded, F_OK) == 0)
        text_addf(message, "; it is encoded as in a URL, and stands for %s; decode it first",
                  decoded);
    else if (strstr(path, "!/"))
        text_add(message, "; it leads into an archive; unpack the library, and load that file");
    else if (around)
        near_miss_add(
            message,
            &(struct missing_file){MISSING_AT_PATH, path_name(path), directory, .effort = effort},
            around);
}

/* The rest of a sentence whose subject is the file. */
static struct finding place_of_missing(const struct closure *closure,
                                       const struct closure_file *file, const char *absent,
                                       const struct surroundings *around)
{
    if (file->skipped)
        RETURN_IF_FOUND(finding_after(faults_of_foreign(file->skipped),
                                      " was found only for another architecture: "));
    const struct closure_file *needer = file->parent < 0 ? NULL : &closure->files[file->parent];
    enum crawl_effort effort = needer ? CRAWL_FULL : CRAWL_BRIEF;
    if (file->error) {
        const char *path = file->searched[0] ? file->searched : file->name;
        struct finding found = {file->error == EACCES || file->error == EPERM ? "permission"
                                                                              : absent};
        if (!equals(path, file->name))
            text_addf(&found.message, " (as %s)", path);
        faults_add_of_path(&found.message, path, file->error, effort, around);
        if (needer)
            text_addf(&found.message,
                      "; or link %s again, so that it names the dependency by a SONAME",
                      path_name(needer->path));
        return found;
    }
    if (file->unreadable)
        return failure_of("permission",
                          " was found only as %s, which cannot be read: permission denied; give "
                          "user %u read access to it",
                          file->unreadable, (unsigned)geteuid());
    if (search_rules.libc == SEARCH_BIONIC)
        return faults_not_in_app(absent, file->name, file->searched, NULL);
    struct finding found = faults_not_in(absent, file->searched);
    if (around)
        near_miss_add(&found.message,
                      &(struct missing_file){MISSING_FROM_LINKER_PATH, file->name, file->searched,
                                             closure, needer, effort},
                      around);
    return found;
}

static struct finding place_after_subject(struct finding found, const struct closure *closure,
                                          size_t index)
{
    return index == 0 ? finding_after(found, "%s", closure->files->name)
                      : finding_after_chain(found, closure, index, ", which");
}

static const char *place_cause(size_t index)
{
    return index == 0 ? "not_found" : "missing_dependency";
}

struct finding faults_of_missing(const struct closure *closure, size_t index,
                                 const struct surroundings *around)
{
    const struct closure_file *file = &closure->files[index];
    if (search_rules.libc == SEARCH_BIONIC && file->skipped)
        RETURN_IF_FOUND(finding_after_chain(faults_of_entry(file->skipped, place_cause(index)),
                                            closure, index, ": "));
    return place_after_subject(place_of_missing(closure, file, place_cause(index), around), closure,
                               index);
}

/* The linker's text starts with the name that it sought, and with a path once it has a file. */
struct finding faults_of_late_directory(const struct closure *closure, const char *error)
{
    for (size_t i = 0; i < closure->count; i++) {
        const struct closure_file *file = &closure->files[i];
        if (!file->late || !starts_with(error, file->name) || error[strlen(file->name)] != ':')
            continue;
        AUTO_FREE char *directory = path_directory(file->path);
        return place_after_subject(
            failure_of(place_cause(i),
                       " is in %s, but that directory did not exist when the linker first searched "
                       "it, and glibc never looks again; make it before the process starts, or "
                       "load %s by its path first",
                       directory ? directory : file->path, file->path),
            closure, i);
    }
    return NO_FINDING;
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
