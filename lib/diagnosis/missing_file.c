/* Explains a library that was not found: where it was sought, the most similar file, the remedy. */
#include <limits.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/diagnosis/internal.h"
#include "lib/evidence/similar_file.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/resolver.h"
#include "lib/resolver/search.h"

#define DISPLAY_LIBRARIES "libawt_xawt.so libjawt.so libsplashscreen.so"
#define DESKTOP_LIBRARIES                                                                          \
    DISPLAY_LIBRARIES " libawt.so libawt_headless.so libfontmanager.so liblcms.so libjavajpeg.so " \
                      "libjsound.so libmlib_image.so"

static bool jdk_lacks(const char *directory, const char *name)
{
    AUTO_FREE char *path = path_join(directory, name);
    return path && access(path, F_OK) != 0;
}

/* Adds the remedy and returns true, if the file is a JDK library that this runtime lacks. */
static bool add_incomplete_jdk(struct text *message, const struct missing_file *missing,
                               const char *directory)
{
    if (!directory || !is_in_list(missing->name, DESKTOP_LIBRARIES, " ") ||
        !jdk_lacks(directory, missing->name))
        return false;
    if (jdk_lacks(directory, "libawt.so") || !is_in_list(missing->name, DISPLAY_LIBRARIES, " ")) {
        text_addf(message,
                  "; it belongs to the module java.desktop, and the Java runtime in %s lacks it; "
                  "use a full runtime, or give jlink --add-modules java.desktop",
                  directory);
        return true;
    }
    text_addf(message,
              "; the Java runtime in %s is a headless one; install the package without "
              "\"-headless\" in its name",
              directory);
    if (!missing->needed_by && equals(missing->name, "libawt_xawt.so"))
        text_add(message, ", or if no window is needed, run with -Djava.awt.headless=true");
    return true;
}

static bool is_on_java_path(const char *directory, const struct process_info *process)
{
    EACH_PIECE (piece, process->java_library_path, ":") {
        AUTO_FREE char *path = strndup(piece.at, piece.length);
        AUTO_FREE char *absolute = path ? candidate_absolute_path(path) : NULL;
        AUTO_FREE char *normal = absolute ? path_normalize(absolute) : NULL;
        if (equals(normal, directory))
            return true;
    }
    return false;
}

static void add_linker_remedy(struct text *message, const struct missing_file *missing,
                              const char *directory, const struct process_info *process)
{
    const struct closure_file *parent = missing->needed_by;
    const struct closure_file *grandparent =
        parent && parent->parent >= 0 ? &missing->closure->files[parent->parent] : NULL;
    AUTO_FREE char *origin = parent ? path_directory(parent->path) : NULL;
    if (parent && is_on_java_path(directory, process))
        text_add(message, " (java.library.path does not apply to dependencies)");
    if (grandparent && grandparent->elf->runpath && !parent->elf->runpath)
        text_addf(message, " (the RUNPATH of %s serves only its direct dependencies)",
                  path_name(grandparent->path));
    finding_add_word(message, "; add ", directory, " to LD_LIBRARY_PATH before the process starts");
    if (parent && equals(origin, directory))
        text_addf(message, ", or link %s with -Wl,-rpath,'$ORIGIN'", path_name(parent->path));
    else if (path_is_under(directory, "/usr/local/lib"))
        text_add(message, ", or list it in /etc/ld.so.conf and run ldconfig");
}

/* Explains a file that has the right name, but is in the wrong directory. */
static void add_other_directory(struct text *message, const struct missing_file *missing,
                                const struct similar_file *file, const struct process_info *process)
{
    text_addf(message, "; there is %s%s", file->path,
              missing->lookup == MISSING_AT_PATH
                  ? "; load that path, or put the file where it is expected"
                  : ", in a directory that is not searched");
    AUTO_FREE char *directory = path_directory(file->path);
    if (missing->lookup == MISSING_AT_PATH || !directory)
        return;
    /* Never advise searching a world-writable directory, which would admit any user's library. */
    struct stat status;
    if (stat(directory, &status) == 0 && status.st_mode & S_IWOTH)
        text_add(message, " and that anyone can write to; if you trust the file, move it to one "
                          "that is searched");
    else if (equals(process->api, "jna") && !missing->needed_by)
        finding_add_word(message, "; add ", directory, " to -Djna.library.path");
    else if (missing->lookup == MISSING_FROM_LINKER_PATH)
        add_linker_remedy(message, missing, directory, process);
    else if (is_on_java_path(directory, process))
        finding_add_word(message,
                         ": the VM reads java.library.path once, at start-up, and it was changed "
                         "later; start with -Djava.library.path=",
                         directory, "");
    else
        finding_add_word(message, "; add ", directory, " to -Djava.library.path");
    struct piece bare = jni_bare_name(missing->name);
    if (missing->needed_by && equals(directory, process->vm_directory) && file->has_wanted_soname)
        text_addf(message, ", or call System.loadLibrary(\"%.*s\") first", (int)bare.length,
                  bare.at);
}

/* Returns whether the two names carry different versions, so that renaming is no remedy. */
static bool is_other_release(const struct missing_file *missing, const struct similar_file *file)
{
    if (file->has_wanted_soname)
        return false;
    if (file->likeness == LIKE_IN_VERSION)
        return !ends_with(missing->name, ".so");
    return file->likeness == LIKE_IN_TAG && strpbrk(missing->name, "0123456789") &&
           strpbrk(path_name(file->path), "0123456789");
}

static void add_other_name(struct text *message, const struct missing_file *missing,
                           const struct similar_file *file)
{
    static const char differences[][48] = {
        [LIKE_IN_SPELLING] = "in letter case or punctuation",
        [LIKE_IN_PREFIX] = "in the prefix \"lib\"",
        [LIKE_IN_VERSION] = "in the version after \".so\"",
        [LIKE_IN_TAG] = "in a version or platform",
        [LIKE_IN_SUFFIX] = "in its suffix",
    };
    text_addf(message, "; there is %s, whose name differs %s", file->path,
              differences[file->likeness]);
    if (is_other_release(missing, file))
        text_addf(message,
                  ", so it is another release; install the release that has %s, or use a build of "
                  "%s for the installed one",
                  missing->name,
                  missing->needed_by ? path_name(missing->needed_by->path) : "the application");
    else if (!missing->needed_by && !strstr(missing->name, ".so"))
        text_add(message, "; ask for that file by its whole name");
    else if (path_is_in_system_lib(file->path) || resolver_is_system_path(file->path))
        /* Never advise changing a library that belongs to the system's packages. */
        text_addf(message, "; %sinstall the package that has %s",
                  missing->needed_by ? "" : "load that file instead, or ", missing->name);
    else
        text_addf(message, "; %s as %s%s",
                  file->likeness == LIKE_IN_SUFFIX && strstr(path_name(file->path), ".so.")
                      ? "unpack or rename it"
                      : "rename it, or link to it,",
                  missing->name, file->searched ? "" : " in a directory that is searched");
}

static void add_dangling_link(struct text *message, const char *path)
{
    AUTO_FREE char *target = calloc(1, PATH_MAX);
    bool is_link = target && readlink(path, target, PATH_MAX - 1) > 0;
    text_addf(
        message,
        "; %s is a symbolic link to %s, which does not exist; put the file there, or fix the link",
        path, is_link ? target : "a file");
}

static void add_foreign_file(struct text *message, const struct similar_file *file)
{
    AUTO_FINDING struct finding fault =
        file->in_jar ? NO_FINDING : diagnose_unusable_path(file->path);
    if (fault.cause)
        text_addf(message, "; the most similar file cannot be used: %s",
                  text_string(&fault.message));
    else
        text_addf(message,
                  "; there is only %s, which is for another platform; get a build for %s Linux",
                  file->path, elf_machine_name(elf_host().machine));
}

/* Searches for the most similar file, and adds "; ", how it differs and the remedy. */
static void add_similar_file(struct text *message, const struct missing_file *missing,
                             const struct process_info *process)
{
    if (!process || add_incomplete_jdk(message, missing, process->vm_directory))
        return;
    struct similar_file file = similar_file_find(missing, process);
    AUTO_FREE char *path = file.path;
    if (!path) {
        text_addf(message, "; no file of this or a similar name was found nearby%s",
                  file.cut_short ? " before the search reached its limit"
                  : missing->lookup == MISSING_AT_PATH
                      ? "; correct the path, or put the library there"
                      : "; install it");
    } else if (file.kind == SIMILAR_CLOSED_DIRECTORY) {
        text_addf(message,
                  "; %s cannot be searched: permission denied; give user %u access to it and to "
                  "each directory above it",
                  path, (unsigned)geteuid());
    } else if (file.kind == SIMILAR_UNREADABLE) {
        text_addf(message, "; %s cannot be read: permission denied; give user %u access to it",
                  path, (unsigned)geteuid());
    } else if (file.kind == SIMILAR_LOADED) {
        text_addf(message,
                  "; %s is loaded, but the linker knows a loaded file only by its SONAME, and that "
                  "is not %s",
                  path, missing->name);
        finding_add_word(message, "; link it with -Wl,-soname,", missing->name, "");
    } else if (file.kind == SIMILAR_DANGLING_LINK) {
        add_dangling_link(message, path);
    } else if (file.kind == SIMILAR_WITHOUT_JNI) {
        text_addf(message,
                  "; there is only %s, which has no JNI functions; install the package with %s",
                  path, missing->name);
    } else if (file.kind == SIMILAR_FOREIGN) {
        add_foreign_file(message, &file);
    } else if (file.in_jar && !is_other_release(missing, &file)) {
        text_addf(message,
                  "; it is packed as %s, and cannot be loaded from an archive; unpack it as %s "
                  "into a directory that is searched",
                  path, missing->name);
    } else if (file.likeness != LIKE_EXACTLY) {
        add_other_name(message, missing, &file);
    } else if (file.searched) {
        text_addf(message,
                  "; %s exists now, so it was created after the load; load it once it is written",
                  path);
    } else {
        add_other_directory(message, missing, &file, process);
    }
}

/* Decodes a URL's escapes, such as "%20" for a space. The caller frees the result. */
static char *url_decode(const char *path)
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

/* Returns the outermost directory of `path` that cannot be entered, for the caller to free. */
static char *first_unreachable_directory(const char *path)
{
    char *unreachable = NULL, *directory = path_directory(path);
    while (directory && access(directory, X_OK) != 0 && !equals(directory, unreachable)) {
        free(unreachable);
        unreachable = directory;
        directory = path_directory(directory);
    }
    free(directory);
    return unreachable;
}

/* Finishes a sentence that starts with `path`, which could not be opened with the errno `error`. */
static void add_path_error(struct text *message, const char *path, int error,
                           enum file_search_budget budget, const struct process_info *process)
{
    AUTO_FREE char *unreachable = first_unreachable_directory(path);
    if (error == EACCES || error == EPERM) {
        text_addf(message, " cannot be reached: permission denied; give user %u access to %s",
                  (unsigned)geteuid(), unreachable ? unreachable : "each directory on its path");
        return;
    }
    if (error != ENOENT) {
        text_addf(message, " cannot be reached: %s; correct the path", diagnose_errno(error));
        return;
    }
    text_add(message, " does not exist");
    if (unreachable)
        text_addf(message, ", nor does %s", unreachable);
    AUTO_FREE char *current = path[0] == '/' ? NULL : getcwd(NULL, 0);
    if (current)
        text_addf(message, " (the working directory is %s)", current);
    AUTO_FREE char *decoded = url_decode(path);
    AUTO_FREE char *directory = path_directory(path);
    if (decoded && !equals(decoded, path) && access(decoded, F_OK) == 0)
        text_addf(message, "; it is URL-encoded, and stands for %s; decode it first", decoded);
    else if (strstr(path, "!/"))
        text_add(message, "; it leads into an archive; unpack the library, and load that file");
    else
        add_similar_file(
            message, &(struct missing_file){MISSING_AT_PATH, path_name(path), directory, budget},
            process);
}

/* Adds `opening` and the directories of a list that is joined by ':', unless the list is empty. */
static void add_directories(struct text *message, const char *opening, const char *directories)
{
    EACH_PIECE (directory, directories, ":") {
        text_addf(message, "%s%.*s", opening, (int)directory.length, directory.at);
        opening = ", ";
    }
}

/* Starts a finding with its subject: "libx.so", or "liba.so needs libx.so, which". */
static struct finding start_finding(const struct closure *closure, const struct closure_file *file)
{
    if (file == closure->files)
        return failure_of("not_found", "%s", file->name);
    struct finding found = {"missing_dependency"};
    finding_add_chain(&found.message, closure, file);
    text_add(&found.message, ", which");
    return found;
}

struct finding diagnose_missing_file(const struct closure *closure, const struct closure_file *file,
                                     const struct process_info *process)
{
    const struct closure_file *parent = file->parent < 0 ? NULL : &closure->files[file->parent];
    if (search_rules.libc == SEARCH_BIONIC && file->skipped)
        RETURN_IF_FOUND(finding_with_chain(
            diagnose_skipped_entry(file->skipped, parent ? "missing_dependency" : "not_found"),
            closure, file));
    /* C code, JNA and jffi try names that a healthy program lacks. */
    bool is_final = parent || (process && equals(process->api, "ffm"));
    enum file_search_budget budget = is_final ? FILE_SEARCH_FULL : FILE_SEARCH_BRIEF;
    AUTO_FINDING struct finding skipped =
        file->skipped ? diagnose_unusable_path(file->skipped) : NO_FINDING;
    struct finding found = start_finding(closure, file);
    struct text *message = &found.message;
    if (skipped.cause) {
        found.cause = skipped.cause;
        text_addf(message, " was found only for another architecture: %s",
                  text_string(&skipped.message));
    } else if (file->error) {
        const char *path = file->searched[0] ? file->searched : file->name;
        if (file->error == EACCES || file->error == EPERM)
            found.cause = "permission";
        if (!equals(path, file->name))
            text_addf(message, " (as %s)", path);
        add_path_error(message, path, file->error, budget, process);
        if (parent)
            text_addf(message, "; or link %s again, so that it names the dependency by a SONAME",
                      path_name(parent->path));
    } else if (file->unreadable) {
        found.cause = "permission";
        text_addf(message,
                  " was found only as %s, which cannot be read: permission denied; give user %u "
                  "read access to it",
                  file->unreadable, (unsigned)geteuid());
    } else {
        /* JNA looks in its own directories first, and asks the linker only if that fails. */
        const char *own =
            process && equals(process->api, "jna") && !parent ? process->jna_library_path : NULL;
        AUTO_FREE char *both = own ? text_format("%s:%s", own, file->searched) : NULL;
        const char *searched = both ? both : file->searched;
        text_add(message, " was not found");
        add_directories(message, " in ", searched);
        if (search_rules.libc == SEARCH_BIONIC)
            diagnose_add_apk_entries(message, file->name, file->searched, NULL);
        else
            add_similar_file(message,
                             &(struct missing_file){MISSING_FROM_LINKER_PATH, file->name, searched,
                                                    budget, closure, parent},
                             process);
    }
    return found;
}

struct finding diagnose_late_directory(const struct closure *closure, const char *error)
{
    EACH_FILE (file, closure) {
        /* The error starts with the bare name only if the linker found no file of that name. */
        if (!file->in_new_directory || !starts_with(error, file->name) ||
            error[strlen(file->name)] != ':')
            continue;
        AUTO_FREE char *directory = path_directory(file->path);
        struct finding found = start_finding(closure, file);
        text_addf(&found.message,
                  " is in %s, but that directory did not exist when the linker first searched "
                  "it, and glibc never looks again; create it before the process starts, or "
                  "load %s by its path first",
                  directory ? directory : file->path, file->path);
        return found;
    }
    return NO_FINDING;
}

struct finding diagnose_absent_from_app(const char *name, const char *searched,
                                        const char *archives)
{
    struct finding found = failure_of("not_found", "%s was not found", name);
    add_directories(&found.message, " in ", searched);
    if (searched)
        diagnose_add_apk_entries(&found.message, name, searched, archives);
    else
        text_add(&found.message, " by the class loader, which does not say where it looked");
    return found;
}

/* Adds the remedy and returns true, if loadLibrary was given "libfoo.so", "libfoo" or "foo.so". */
static bool add_name_mistake(struct text *message, const char *file_name, const char *directories)
{
    size_t length = strlen(file_name);
    AUTO_FREE char *passed =
        length > 6 && starts_with(file_name, "lib") ? strndup(file_name + 3, length - 6) : NULL;
    struct piece bare = passed ? jni_bare_name(passed) : (struct piece){0};
    if (bare.length == 0 || piece_is(bare, passed))
        return false;
    bool exists = false;
    EACH_PIECE (directory, directories, ":") {
        AUTO_FREE char *path = text_format("%.*s/lib%.*s.so", (int)directory.length, directory.at,
                                           (int)bare.length, bare.at);
        exists = exists || (path && access(path, F_OK) == 0);
    }
    /* A leading "lib" alone proves no mistake, because some real names start that way. */
    if (!exists && !strstr(passed, ".so"))
        return false;
    text_addf(message,
              "; System.loadLibrary adds \"lib\" and \".so\" itself, so pass \"%.*s\" in place of "
              "\"%s\"%s",
              (int)bare.length, bare.at, passed, exists ? ", which is there" : "");
    return true;
}

void diagnose_library_name(struct text *message, const char *file_name, const char *directories,
                           const struct process_info *process)
{
    if (!add_name_mistake(message, file_name, directories))
        add_similar_file(message,
                         &(struct missing_file){MISSING_FROM_JAVA_PATH, file_name, directories,
                                                FILE_SEARCH_FULL},
                         process);
}

struct finding diagnose_java_search(const char *tried, const struct process_info *process)
{
    struct finding found = failure_of("not_found", "no %s in any of: ", path_name(tried));
    AUTO_TEXT struct text directories = {0};
    EACH_STRING (path, tried) {
        AUTO_FREE char *directory = path_directory(path);
        text_addf(&directories, "%s:", directory ? directory : "");
    }
    add_directories(&found.message, "", directories.data);
    diagnose_library_name(&found.message, path_name(tried), directories.data, process);
    return found;
}

struct finding diagnose_java_path(const char *path, const struct process_info *process)
{
    int error = access(path, F_OK) == 0 ? ENOENT : errno;
    struct finding found = failure_of("not_found", "%s", path);
    add_path_error(&found.message, path, error, FILE_SEARCH_FULL, process);
    return found;
}

struct finding diagnose_lookup_path(const char *path, bool is_in_archive,
                                    const struct process_info *process)
{
    if (!path)
        return failure_of("not_found", "libraryLookup found no file at the path that it was given");
    if (is_in_archive)
        return failure_of("not_found",
                          "%s is in a file system that only Java can read, such as a JAR; unpack "
                          "the library, and load that file",
                          path);
    return diagnose_java_path(path, process);
}
