/* Explains a library that was not found: where it was sought, the most similar file, the remedy. */
#include <limits.h>

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/diagnosis/internal.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/resolver.h"
#include "lib/resolver/search.h"

#define DESKTOP_LIBRARIES                                                                          \
    "libawt_xawt.so libjawt.so libsplashscreen.so libawt.so libawt_headless.so libfontmanager.so " \
    "liblcms.so libjavajpeg.so libjsound.so libmlib_image.so"

static bool jdk_lacks(const char *directory, const char *name)
{
    AUTO_FREE char *path = path_join(directory, name);
    return path && access(path, F_OK) != 0;
}

/* The file "release", beside the runtime's lib directory, lists the modules from JDK 9 on. */
static bool jdk_lacks_desktop_module(const char *directory)
{
    enum {
        LONGEST_RELEASE = 8192
    };
    AUTO_FREE char *path = path_join(directory, "../release"), *text = calloc(1, LONGEST_RELEASE);
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (!path || !text || !candidate_open_regular(path, &file))
        return false;
    file_read(file.fd, (unsigned char *)text, LONGEST_RELEASE - 1, 0);
    return strstr(text, "MODULES=") && !strstr(text, "java.desktop");
}

/* Finishes the message and returns true, if the file is a JDK library that this runtime lacks. */
static bool add_incomplete_jdk(struct text *message, const struct missing_file *missing,
                               const char *directory)
{
    if (!directory || !is_in_list(missing->name, DESKTOP_LIBRARIES, " ") ||
        !jdk_lacks(directory, missing->name))
        return false;
    text_addf(message, "the Java runtime in %s ", directory);
    if (jdk_lacks_desktop_module(directory))
        text_add(message, "lacks its module" FIX "give jlink --add-modules java.desktop");
    else
        text_addf(message,
                  "is a headless or incomplete one" FIX
                  "use a full JDK or JRE, from a package without \"-headless\" in its name%s",
                  !missing->needed_by && equals(missing->name, "libawt_xawt.so")
                      ? ", unless -Djava.awt.headless=true will do"
                      : "");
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

/* Returns the setting that holds the directories in which the file was sought. */
static const char *setting_of(const struct missing_file *missing,
                              const struct process_info *process)
{
    if (process && equals(process->api, "jna") && !missing->needed_by)
        return "-Djna.library.path";
    return missing->lookup == MISSING_FROM_LINKER_PATH ? "LD_LIBRARY_PATH" : "-Djava.library.path";
}

/* Explains a file that has the right name, but is in the wrong directory. */
static void add_other_directory(struct text *message, const struct missing_file *missing,
                                const char *path, const struct process_info *process)
{
    AUTO_FREE char *directory = path_directory(path);
    if (missing->lookup == MISSING_AT_PATH || !directory) {
        text_addf(message,
                  "the file is at %s" FIX "load that path, or put the file where it is expected",
                  path);
        return;
    }
    text_addf(message, "%s is in a directory that is not searched", path);
    const struct closure_file *parent = missing->needed_by;
    const struct closure_file *grandparent =
        parent && parent->parent >= 0 ? &missing->closure->files[parent->parent] : NULL;
    bool is_listed = is_on_java_path(directory, process);
    if (parent && is_listed)
        text_add(message, "; java.library.path does not apply to dependencies");
    if (grandparent && grandparent->elf->runpath && !parent->elf->runpath)
        text_addf(message, "; the RUNPATH of %s serves only its direct dependencies",
                  path_name(grandparent->path));
    /* Never advise searching a world-writable directory, which would admit any user's library. */
    struct stat status;
    if (stat(directory, &status) == 0 && status.st_mode & S_IWOTH) {
        text_add(message, "; anyone can write to that directory" FIX
                          "if you trust the file, move it to one that is searched");
    } else if (is_listed && missing->lookup == MISSING_FROM_JAVA_PATH) {
        finding_add_word(message,
                         "; the VM reads java.library.path once, at start-up, and it was changed "
                         "later" FIX "start with -Djava.library.path=",
                         directory, "");
    } else {
        finding_add_word(message, FIX "add ", directory, " to ");
        text_addf(message, "%s before the process starts", setting_of(missing, process));
    }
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
    static const char differences[][32] = {
        [LIKE_IN_SPELLING] = "in letter case or punctuation",
        [LIKE_IN_PREFIX] = "in the prefix \"lib\"",
        [LIKE_IN_VERSION] = "in the version after \".so\"",
        [LIKE_IN_TAG] = "in a version or platform",
        [LIKE_IN_SUFFIX] = "in its suffix",
    };
    if (is_other_release(missing, file)) {
        text_addf(message,
                  "this system has only %s" FIX
                  "install the package with %s, or use a build of %s for %s",
                  file->path, missing->name,
                  missing->needed_by ? path_name(missing->needed_by->path) : "the application",
                  path_name(file->path));
        return;
    }
    text_addf(message, "there is only %s, whose name differs %s" FIX, file->path,
              differences[file->likeness]);
    if (!missing->needed_by && !strstr(missing->name, ".so"))
        text_add(message, "ask for that file by its whole name");
    else if (path_is_in_system_lib(file->path) || resolver_is_system_path(file->path))
        /* Never advise changing a library that belongs to the system's packages. */
        text_addf(message, "%sinstall the package that has %s",
                  missing->needed_by ? "" : "load that file instead, or ", missing->name);
    else
        text_addf(message, "%s as %s%s",
                  file->likeness == LIKE_IN_SUFFIX && strstr(path_name(file->path), ".so.")
                      ? "unpack or rename it"
                      : "rename it, or link to it,",
                  missing->name, file->searched ? "" : " in a directory that is searched");
}

static void add_dangling_link(struct text *message, const char *path)
{
    AUTO_FREE char *target = calloc(1, PATH_MAX);
    bool is_link = target && readlink(path, target, PATH_MAX - 1) > 0;
    text_addf(message,
              "%s is a symbolic link to %s, which does not exist" FIX
              "put the file there, or mend the link",
              path, is_link ? target : "a file");
}

/* Adds what is wrong with the most similar file, and the remedy. */
static void add_similar_file(struct text *message, const struct missing_file *missing,
                             const struct similar_file *file, const struct process_info *process)
{
    const char *path = file->path;
    AUTO_FINDING struct finding fault =
        file->kind == SIMILAR_FOREIGN ? diagnose_unusable_path(path) : NO_FINDING;
    if (file->kind == SIMILAR_CLOSED_DIRECTORY) {
        text_addf(message,
                  "%s cannot be searched: permission denied" FIX
                  "give user %u access to it and to each directory above it",
                  path, (unsigned)geteuid());
    } else if (file->kind == SIMILAR_UNREADABLE) {
        text_addf(message, "%s cannot be read: permission denied" FIX "give user %u access to it",
                  path, (unsigned)geteuid());
    } else if (file->kind == SIMILAR_LOADED) {
        text_addf(message, "the loaded %s lacks that SONAME, by which the linker would know it",
                  path);
        finding_add_word(message, FIX "link it with -Wl,-soname,", missing->name, "");
    } else if (file->kind == SIMILAR_DANGLING_LINK) {
        add_dangling_link(message, path);
    } else if (file->kind == SIMILAR_WITHOUT_JNI) {
        text_addf(message,
                  "there is only %s, which has no JNI functions" FIX "install the package with %s",
                  path, missing->name);
    } else if (fault.cause) {
        text_add(message, text_string(&fault.message));
    } else if (file->likeness != LIKE_EXACTLY) {
        add_other_name(message, missing, file);
    } else if (file->searched) {
        text_addf(message, "%s was created only after the load" FIX "load it once it is written",
                  path);
    } else {
        add_other_directory(message, missing, path, process);
    }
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

/*
 * Adds "; it was sought in" and the directories, of which the JDK's and the system's are counted.
 */
static void add_directories(struct text *message, const char *directories, const char *vm_directory)
{
    AUTO_TEXT struct text list = {0};
    unsigned standard = 0;
    EACH_PIECE (piece, directories, ":") {
        AUTO_FREE char *path = strndup(piece.at, piece.length);
        if (path && (path_is_in_system_lib(path) || equals(path, vm_directory) ||
                     is_in_list(path, "/usr/java/packages/lib /etc/ld.so.cache", " ") ||
                     (vm_directory && strstr(path, "/bin/../lib"))))
            standard++;
        else if (path)
            text_addf(&list, "%s%s", list.length ? ", " : "", path);
    }
    if (standard > 0)
        text_addf(&list, "%s%u standard %s", list.length ? " and " : "", standard,
                  standard == 1 ? "directory" : "directories");
    if (list.length > 0)
        text_addf(message, "; it was sought in %s", list.data);
}

static void add_absent_file(struct text *message, const struct missing_file *missing,
                            const struct process_info *process)
{
    if (missing->lookup != MISSING_AT_PATH) {
        text_add(message, "it was not found");
        add_directories(message, missing->searched, process ? process->vm_directory : NULL);
        text_addf(message, FIX "install it, or add its directory to %s",
                  setting_of(missing, process));
        return;
    }
    AUTO_FREE char *path = path_join(missing->searched, missing->name);
    AUTO_FREE char *unreachable = path ? first_unreachable_directory(path) : NULL;
    AUTO_FREE char *current = missing->searched[0] == '/' ? NULL : getcwd(NULL, 0);
    text_add(message, "that file does not exist");
    if (unreachable)
        text_addf(message, ", nor does %s", unreachable);
    if (current)
        text_addf(message, "; the working directory is %s", current);
    text_add(message, FIX "correct the path, or put the library there");
}

bool diagnose_add_search_result(struct text *message, const struct missing_file *missing,
                                const struct similar_file *file, const struct process_info *process)
{
    bool is_near = file->path && (file->searched || file->kind == SIMILAR_LOADED);
    const char *found =
        file->likeness == LIKE_EXACTLY && file->kind == SIMILAR_USABLE ? file->path : NULL;
    const char *setting =
        missing->lookup == MISSING_AT_PATH ? "the path" : setting_of(missing, process);
    if (!is_near && diagnose_add_path_mistake(message, missing, setting, found))
        return true;
    if (file->path)
        add_similar_file(message, missing, file, process);
    else
        add_absent_file(message, missing, process);
    return file->path != NULL;
}

/* Searches for the file, and finishes a message that ends in "needs libx.so, but ". */
static void finish_with_search(struct finding *found, const struct missing_file *missing,
                               const struct process_info *process)
{
    if (process && add_incomplete_jdk(&found->message, missing, process->vm_directory))
        return;
    struct similar_file file =
        process ? similar_file_find(missing, process) : (struct similar_file){0};
    diagnose_add_search_result(&found->message, missing, &file, process);
    if (process && !similar_file_is_convincing(&file)) {
        finding_note_sought(found, "missing", missing->name);
        finding_note_sought(found, "searched", missing->searched);
        finding_note_sought(found, "needed_by",
                            missing->needed_by ? missing->needed_by->path : NULL);
    }
    free(file.path);
}

/* Finishes a message that ends in "PATH, but ", for a path that gave the errno `error`. */
static void finish_with_path(struct finding *found, const char *path, int error,
                             const struct process_info *process)
{
    struct text *message = &found->message;
    AUTO_FREE char *unreachable = first_unreachable_directory(path);
    AUTO_FREE char *decoded = path_decode_url(path);
    AUTO_FREE char *directory = path_directory(path);
    if (error == EACCES || error == EPERM)
        text_addf(message,
                  "it cannot be reached: permission denied" FIX "give user %u access to %s",
                  (unsigned)geteuid(), unreachable ? unreachable : "each directory on its path");
    else if (error != ENOENT || !directory)
        text_addf(message, "it cannot be reached: %s" FIX "correct the path",
                  diagnose_errno(error));
    else if (decoded && !equals(decoded, path) && access(decoded, F_OK) == 0)
        text_addf(message, "that is URL-encoded, and stands for %s" FIX "decode it first", decoded);
    else if (strstr(path, "!/"))
        text_add(message,
                 "that path leads into an archive" FIX "unpack the library, and load that file");
    else
        finish_with_search(
            found, &(struct missing_file){MISSING_AT_PATH, path_name(path), directory}, process);
}

/* Returns the argument for which System.loadLibrary seeks `file_name`, to be freed; or NULL. */
static char *argument_for(const char *file_name)
{
    size_t length = strlen(file_name);
    bool fits = length > 6 && starts_with(file_name, "lib") && ends_with(file_name, ".so");
    return fits ? strndup(file_name + 3, length - 6) : NULL;
}

/* Finishes the message and returns true, if loadLibrary was given "libfoo.so", "libfoo" or
 * "foo.so". `archives` lists an Android app's APKs, or is NULL. */
static bool add_name_mistake(struct text *message, const char *file_name, const char *directories,
                             const char *archives)
{
    AUTO_FREE char *passed = argument_for(file_name);
    struct piece bare = passed ? jni_bare_name(passed) : (struct piece){0};
    if (bare.length == 0 || piece_is(bare, passed))
        return false;
    AUTO_TEXT struct text meant = text_of("lib%.*s.so", (int)bare.length, bare.at);
    AUTO_APK_ENTRIES struct apk_entries packed =
        similar_file_in_apks(text_string(&meant), directories, archives);
    bool is_packed = packed.likeness == LIKE_EXACTLY;
    bool exists = is_packed && packed.own_directory.length > 0;
    EACH_PIECE (directory, directories, ":") {
        AUTO_FREE char *path =
            text_format("%.*s/%s", (int)directory.length, directory.at, text_string(&meant));
        exists = exists || (path && access(path, F_OK) == 0);
    }
    /* A leading "lib" alone proves no mistake, because some real names start that way. */
    if (!exists && !is_packed && !strstr(passed, ".so"))
        return false;
    text_addf(message,
              "System.loadLibrary adds \"lib\" and \".so\" itself" FIX
              "pass \"%.*s\" in place of \"%s\"%s",
              (int)bare.length, bare.at, passed, exists ? ", which is there" : "");
    if (!exists && is_packed)
        finding_add_evidence(message, "the app has %s only for other ABIs: %s", packed.name,
                             text_string(&packed.other_abis));
    return true;
}

/* Explains a library that an app's APKs have under the right name, but out of reach. */
static void add_apk_entries(struct text *message, const struct apk_entries *found, const char *abi)
{
    if (found->own_directory.length > 0 && found->own_is_compressed)
        text_addf(message, "%s/%s is compressed, and was not extracted" FIX COMPRESSED_REMEDY,
                  found->own_directory.data, found->name);
    else if (found->own_directory.length > 0)
        text_addf(message,
                  "it is in %s, which is not searched" FIX
                  "add that to the class loader's library path",
                  found->own_directory.data);
    else
        text_addf(message,
                  "%s has it only for %s, and this process is %s" FIX
                  "build it for %s too, or limit the app to the ABIs that have it, with abiFilters",
                  text_string(&found->other_archive), text_string(&found->other_abis), abi, abi);
}

/* Finishes the message and returns true, if an Android app has a library with a similar name. */
static bool add_near_miss_in_app(struct text *message, const struct missing_file *missing,
                                 const struct apk_entries *packed)
{
    /* Native code may call dlopen on a stack that is too small for a search of directories. */
    bool is_by_java = missing->lookup == MISSING_FROM_JAVA_PATH;
    struct similar_file file = is_by_java ? similar_file_find(missing, &(struct process_info){0})
                                          : (struct similar_file){0};
    AUTO_FREE char *on_disk = file.path;
    AUTO_FREE char *entry = path_join(text_string(&packed->own_directory), packed->name);
    bool is_on_disk =
        on_disk && !android_is_platform_path(on_disk) && file.likeness <= packed->likeness;
    if (!is_on_disk)
        file = (struct similar_file){packed->own_directory.length > 0 ? entry : NULL,
                                     packed->likeness, .searched = true};
    if (file.path)
        add_similar_file(message, missing, &file, NULL);
    else if (packed->likeness != LIKE_NOT)
        text_addf(message,
                  "the app has only %s, and only for other ABIs: %s" FIX
                  "correct the name, and build the library for this ABI too",
                  packed->name, text_string(&packed->other_abis));
    AUTO_FREE char *argument =
        file.path && file.kind == SIMILAR_USABLE && file.likeness != LIKE_EXACTLY
            ? argument_for(path_name(file.path))
            : NULL;
    if (argument && is_by_java)
        text_addf(message, ", or pass \"%s\" to System.loadLibrary", argument);
    return file.path || packed->likeness != LIKE_NOT;
}

/* Finishes a message that ends in ", but " with what an Android app has instead of a library. */
static void finish_with_app(struct text *message, const struct missing_file *missing,
                            const char *archives)
{
    const struct android_abi *own = android_abi_of(elf_host().machine, elf_host().bits);
    const char *abi = own ? own->name : "its ABI";
    AUTO_APK_ENTRIES struct apk_entries packed =
        similar_file_in_apks(missing->name, missing->searched, archives);
    if (packed.likeness == LIKE_EXACTLY)
        add_apk_entries(message, &packed, abi);
    else if ((missing->lookup == MISSING_FROM_JAVA_PATH &&
              add_name_mistake(message, missing->name, missing->searched, archives)) ||
             add_near_miss_in_app(message, missing, &packed))
        return;
    else
        text_addf(message, "it was not found" FIX "package it in the APK, under lib/%s", abi);
    AUTO_TEXT struct text places = {0};
    EACH_PIECE (piece, missing->searched, ":") {
        AUTO_FREE char *directory = strndup(piece.at, piece.length);
        if (directory && !is_in_list(directory, places.data, ", "))
            text_addf(&places, "%s%s", places.length ? ", " : "", directory);
    }
    if (places.length > 0)
        finding_add_evidence(message, "it was sought in %s", places.data);
}

struct finding diagnose_absent_from_app(const char *name, const char *searched,
                                        const char *archives)
{
    struct finding found = failure_of("not_found", ASKS_FOR, name);
    if (searched)
        finish_with_app(&found.message,
                        &(struct missing_file){MISSING_FROM_JAVA_PATH, name, searched}, archives);
    else if (!add_name_mistake(&found.message, name, NULL, NULL))
        text_add(&found.message,
                 "the class loader did not find it, and does not say where it looked");
    return found;
}

/* Starts a finding with "the program asks for libx.so, but " or "liba.so needs libx.so, but ". */
static struct finding start_finding(const struct closure *closure, const struct closure_file *file)
{
    if (file == closure->files)
        return failure_of("not_found", ASKS_FOR, file->name);
    struct finding found = {"missing_dependency"};
    finding_add_chain(&found.message, closure, file);
    text_add(&found.message, ", but ");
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
    AUTO_FINDING struct finding skipped =
        file->skipped ? diagnose_unusable_path(file->skipped) : NO_FINDING;
    struct finding found = start_finding(closure, file);
    struct text *message = &found.message;
    if (skipped.cause) {
        found.cause = skipped.cause;
        text_add(message, text_string(&skipped.message));
    } else if (file->error) {
        const char *path = file->searched[0] ? file->searched : file->name;
        if (file->error == EACCES || file->error == EPERM)
            found.cause = "permission";
        finish_with_path(&found, path, file->error, process);
        if (!equals(path, file->name))
            finding_add_evidence(message, "that name stands for %s", path);
        if (parent) {
            text_addf(message, ", or link %s again, so that it names the dependency by a SONAME",
                      path_name(parent->path));
            text_free(&found.sought);
        }
    } else if (file->unreadable) {
        found.cause = "permission";
        text_addf(message,
                  "%s cannot be read: permission denied" FIX "give user %u read access to it",
                  file->unreadable, (unsigned)geteuid());
    } else if (search_rules.libc == SEARCH_BIONIC) {
        finish_with_app(message,
                        &(struct missing_file){MISSING_FROM_LINKER_PATH, file->name, file->searched,
                                               closure, parent},
                        NULL);
    } else {
        /* JNA looks in its own directories first, and asks the linker only if that fails. */
        const char *own =
            process && equals(process->api, "jna") && !parent ? process->jna_library_path : NULL;
        AUTO_FREE char *both = own ? text_format("%s:%s", own, file->searched) : NULL;
        finish_with_search(&found,
                           &(struct missing_file){MISSING_FROM_LINKER_PATH, file->name,
                                                  both ? both : file->searched, closure, parent},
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
                  "its directory %s did not exist when the linker first searched it, and glibc "
                  "never looks again" FIX "create the directory before the process starts",
                  directory ? directory : file->path);
        return found;
    }
    return NO_FINDING;
}

struct finding diagnose_java_search(const char *name, const char *directories,
                                    const struct process_info *process)
{
    struct finding found = failure_of("not_found", ASKS_FOR, name);
    if (!add_name_mistake(&found.message, name, directories, NULL))
        finish_with_search(
            &found, &(struct missing_file){MISSING_FROM_JAVA_PATH, name, directories}, process);
    return found;
}

struct finding diagnose_java_path(const char *path, const struct process_info *process)
{
    int error = access(path, F_OK) == 0 ? ENOENT : errno;
    struct finding found = failure_of("not_found", ASKS_FOR, path);
    finish_with_path(&found, path, error, process);
    return found;
}

struct finding diagnose_lookup_path(const char *path, bool is_in_archive,
                                    const struct process_info *process)
{
    if (!path)
        return failure_of("not_found", "libraryLookup found no file at the path that it was given");
    if (is_in_archive)
        return failure_of("not_found",
                          "%s is in a file system that only Java can read, such as a JAR" FIX
                          "unpack the library, and load that file",
                          path);
    return diagnose_java_path(path, process);
}
