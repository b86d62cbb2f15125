/* How the nearest file differs from one that was not found, and what mends that. */
#include <limits.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/diagnosis/faults.h"
#include "lib/diagnosis/nearby.h"
#include "lib/formats/jni_names.h"
#include "lib/resolver/candidate.h"

static bool is_listed(const char *directory, const char *list)
{
    EACH_PIECE (piece, list, ":") {
        AUTO_FREE char *path = strndup(piece.at, piece.length);
        AUTO_FREE char *absolute = path ? candidate_absolute_path(path) : NULL;
        AUTO_FREE char *normal = absolute ? path_normalize(absolute) : NULL;
        if (equals(normal, directory))
            return true;
    }
    return false;
}

static void add_linker_remedy(struct text *message, const struct missing_file *missing,
                              const char *directory, const struct surroundings *around)
{
    const struct closure_file *needer = missing->needer;
    AUTO_FREE char *home = needer ? path_directory(needer->path) : NULL;
    if (needer && is_listed(directory, around->java_path))
        text_add(message, " (java.library.path does not apply to dependencies)");
    if (needer && needer->parent >= 0 && !needer->elf->runpath &&
        missing->closure->files[needer->parent].elf->runpath)
        text_addf(message, " (the RUNPATH of %s serves only its direct dependencies)",
                  path_name(missing->closure->files[needer->parent].path));
    finding_add_word(message, "; add ", directory, " to LD_LIBRARY_PATH before the process starts");
    if (equals(home, directory))
        text_addf(message, ", or link %s with -Wl,-rpath,'$ORIGIN'", path_name(needer->path));
    else if (path_is_under(directory, "/usr/local/lib"))
        text_add(message, ", or list it in /etc/ld.so.conf and run ldconfig");
}

static void add_place_remedy(struct text *message, const struct missing_file *missing,
                             const struct near_miss *near, const struct surroundings *around)
{
    AUTO_FREE char *copy = path_directory(near->path);
    const char *directory = copy ? copy : near->path;
    if (missing->way == MISSING_AT_PATH) {
        text_add(message, "; load that path, or put the file where it is expected");
        return;
    }
    text_add(message, ", in a directory that is not searched");
    /* A search path with such a directory would let any user's library in. */
    struct stat status;
    if (stat(directory, &status) == 0 && status.st_mode & S_IWOTH)
        text_add(message, " and that anyone can write to; if you trust the file, move it to one "
                          "that is searched");
    else if (missing->way == MISSING_FROM_LINKER_PATH)
        add_linker_remedy(message, missing, directory, around);
    else if (is_listed(directory, around->java_path))
        finding_add_word(
            message,
            ": the VM reads java.library.path once, at start-up, and it was changed later; "
            "start with -Djava.library.path=",
            directory, "");
    else
        finding_add_word(message, "; add ", directory, " to -Djava.library.path");
    struct piece bare = jni_bare_name(missing->name);
    if (missing->needer && equals(directory, around->vm_directory) && near->answers)
        text_addf(message, ", or call System.loadLibrary(\"%.*s\") first", (int)bare.length,
                  bare.at);
}

/* Whether the name carries a version that a file with another cannot stand in for. */
static bool wants_one_release(const struct missing_file *missing, const struct near_miss *near)
{
    if (near->answers || near->likeness < LIKE_IN_VERSION || near->likeness > LIKE_IN_TAG)
        return false;
    if (near->likeness == LIKE_IN_VERSION)
        return !ends_with(missing->name, ".so");
    return strpbrk(missing->name, "0123456789") && strpbrk(path_name(near->path), "0123456789");
}

static void add_other_name(struct text *message, const struct missing_file *missing,
                           const struct near_miss *near)
{
    static const char differences[][48] = {
        [LIKE_IN_SPELLING] = "in letter case or punctuation",
        [LIKE_IN_PREFIX] = "in the prefix \"lib\"",
        [LIKE_IN_VERSION] = "in the version after \".so\"",
        [LIKE_IN_TAG] = "in a version or platform",
        [LIKE_IN_SUFFIX] = "in its suffix",
    };
    text_addf(message, "; there is %s, whose name differs %s", near->path,
              differences[near->likeness]);
    if (wants_one_release(missing, near)) {
        text_addf(message, ", so it is another release; install the one that has %s, or ",
                  missing->name);
        if (missing->needer)
            text_addf(message, "use a build of %s for this one", path_name(missing->needer->path));
        else
            text_add(message, "use code that was made for this one");
    } else {
        text_addf(message, "; %s as %s%s",
                  near->likeness == LIKE_IN_SUFFIX && strstr(path_name(near->path), ".so.")
                      ? "unpack or rename it"
                      : "rename it, or link to it,",
                  missing->name,
                  near->searched || near->packed ? "" : " in a directory that is searched");
    }
}

static void add_dangling(struct text *message, const char *path)
{
    AUTO_FREE char *target = calloc(1, PATH_MAX);
    bool is_link = target && readlink(path, target, PATH_MAX - 1) > 0;
    text_addf(message,
              "; %s is a symbolic link to %s, which leads nowhere; put the file there, or mend the "
              "link",
              path, is_link ? target : "a file");
}

static void add_foreign(struct text *message, const struct near_miss *near)
{
    AUTO_FINDING struct finding fault = near->packed ? NO_FINDING : faults_of_foreign(near->path);
    if (fault.cause)
        text_addf(message, "; the nearest file is of no use: %s", text_string(&fault.message));
    else
        text_addf(message,
                  "; there is only %s, which is for another platform; get a build for %s Linux",
                  near->path, elf_machine_name(elf_host().machine));
}

static void add_nothing(struct text *message, const struct missing_file *missing, bool cut_short)
{
    EACH_PIECE (piece, missing->searched, ":") {
        AUTO_FREE char *directory = strndup(piece.at, piece.length);
        AUTO_FREE char *path = directory ? path_join(directory, missing->name) : NULL;
        if (path && access(path, F_OK) != 0 && errno == EACCES) {
            text_addf(message,
                      "; %s cannot be searched: permission denied; give user %u access to it and "
                      "to each directory above it",
                      directory, (unsigned)geteuid());
            return;
        }
    }
    text_add(message, "; no file of this or a like name was found nearby");
    if (cut_short)
        text_add(message, " before the search reached its limit");
    else
        text_add(message, missing->way == MISSING_AT_PATH
                              ? "; correct the path, or put the library there"
                              : "; install it");
}

void near_miss_add(struct text *message, const struct missing_file *missing,
                   const struct surroundings *around)
{
    if (faults_add_of_runtime(message, missing->name, missing->needer != NULL, around))
        return;
    struct near_miss near = nearby_find(missing, around);
    if (!near.path) {
        add_nothing(message, missing, near.cut_short);
    } else if (near.loaded) {
        text_addf(message,
                  "; %s is loaded, but the linker knows a loaded file only by its SONAME, and that "
                  "is not %s",
                  near.path, missing->name);
        finding_add_word(message, "; link it with -Wl,-soname,", missing->name, "");
    } else if (near.state == NEAR_DANGLING) {
        add_dangling(message, near.path);
    } else if (near.state == NEAR_UNREADABLE) {
        text_addf(message, "; %s cannot be read: permission denied; give user %u access to it",
                  near.path, (unsigned)geteuid());
    } else if (near.lacks_jni) {
        text_addf(message,
                  "; there is only %s, which has no JNI functions; install the package with %s",
                  near.path, missing->name);
    } else if (near.state == NEAR_FOREIGN) {
        add_foreign(message, &near);
    } else if (near.packed && !wants_one_release(missing, &near)) {
        text_addf(
            message,
            "; it is packed as %s, and cannot be loaded from an archive; unpack it as %s into "
            "a directory that is searched",
            near.path, missing->name);
    } else if (near.likeness != LIKE_EXACTLY) {
        add_other_name(message, missing, &near);
    } else if (near.searched) {
        text_addf(message, "; %s is there now, so it came too late; load it once it is written",
                  near.path);
    } else {
        text_addf(message, "; there is %s", near.path);
        add_place_remedy(message, missing, &near, around);
    }
    free(near.path);
}
