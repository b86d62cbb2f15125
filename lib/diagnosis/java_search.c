/* Loads that a VM refuses by itself, before it asks the linker. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/diagnosis/faults.h"
#include "lib/diagnosis/nearby.h"

/* loadLibrary("libfoo.so") looks for liblibfoo.so.so; either half of that is the same mistake. */
static bool add_name_mistake(struct text *message, const char *file_name, const char *directories)
{
    size_t length = strlen(file_name);
    AUTO_FREE char *passed =
        length > 6 && starts_with(file_name, "lib") ? strndup(file_name + 3, length - 6) : NULL;
    struct piece bare = passed ? jni_bare_name(passed) : (struct piece){0};
    if (bare.length == 0 || piece_is(bare, passed))
        return false;
    bool is_there = false;
    EACH_PIECE (directory, directories, ":") {
        AUTO_FREE char *path = text_format("%.*s/lib%.*s.so", (int)directory.length, directory.at,
                                           (int)bare.length, bare.at);
        is_there = is_there || (path && access(path, F_OK) == 0);
    }
    /* Some libraries' names do start with "lib". */
    if (!is_there && !strstr(passed, ".so"))
        return false;
    text_addf(message,
              "; System.loadLibrary adds \"lib\" and \".so\" itself, so pass \"%.*s\" in place of "
              "\"%s\"%s",
              (int)bare.length, bare.at, passed, is_there ? ", which is there" : "");
    return true;
}

void diagnose_library_name(struct text *message, const char *file_name, const char *directories,
                           const struct surroundings *around)
{
    if (!add_name_mistake(message, file_name, directories))
        near_miss_add(message,
                      &(struct missing_file){MISSING_FROM_JAVA_PATH, file_name, directories,
                                             .effort = CRAWL_FULL},
                      around);
}

struct finding diagnose_java_miss(const char *tried, const struct surroundings *around)
{
    struct finding found = failure_of("not_found", "no %s in any of: ", path_name(tried));
    AUTO_TEXT struct text directories = {0};
    EACH_STRING (path, tried) {
        AUTO_FREE char *directory = path_directory(path);
        text_addf(&found.message, "%s%s", path == tried ? "" : ", ", directory ? directory : "?");
        text_addf(&directories, "%s:", directory ? directory : "");
    }
    diagnose_library_name(&found.message, path_name(tried), directories.data, around);
    return found;
}

struct finding diagnose_java_path(const char *path, const struct surroundings *around)
{
    int error = access(path, F_OK) == 0 ? ENOENT : errno;
    struct finding found = failure_of("not_found", "%s", path);
    faults_add_of_path(&found.message, path, error, CRAWL_FULL, around);
    return found;
}

struct finding diagnose_java_argument(const char *argument, bool by_name,
                                      const struct surroundings *around)
{
    struct finding found =
        failure_of("not_found", "System.%s was given a %s", by_name ? "loadLibrary" : "load",
                   by_name ? "name that it cannot use" : "relative path");
    struct text *message = &found.message;
    if (argument)
        text_addf(message, ", \"%s\"", argument);
    const char *temporary = around->temporary_directory;
    AUTO_FREE char *real = argument ? realpath(argument, NULL) : NULL;
    if (!by_name && argument && temporary && temporary[0] && temporary[0] != '/' &&
        starts_with(argument, temporary))
        text_addf(message, ", as java.io.tmpdir is \"%s\"; make that property absolute", temporary);
    else if (real)
        text_addf(message, "; that is %s, so give this path to System.load", real);
    else if (argument && strstr(argument, ":/"))
        text_add(message, ", which is a URL; unpack the library if it is in an archive, and pass "
                          "the file's absolute path");
    else if (by_name)
        text_add(message, "; pass a bare name with no slash, or give a path to System.load");
    else
        text_add(message, "; pass an absolute one, or give a bare name to System.loadLibrary");
    return found;
}

struct finding diagnose_native_access(const char *class_name, const char *module)
{
    struct finding found = warning_of(
        NULL, "native_access",
        "the VM refuses native access to %s, in %s%s, so its library is not loaded or its method "
        "not bound",
        class_name, module ? "the module " : "an unnamed module", module ? module : "");
    finding_add_word(&found.message,
                     "; run with --enable-native-access=", module ? module : "ALL-UNNAMED", "");
    found.grave = true;
    return found;
}

struct finding diagnose_art_refusal(const char *path, const char *error)
{
    if (strstr(error, "already opened by ClassLoader"))
        return NO_FINDING;
    if (strstr(error, "JNI_OnLoad failed on a previous attempt"))
        return diagnose_failed_before(path);
    return failure_of(strstr(error, "namespace") ? "namespace" : "unknown",
                      "ART refused it without asking the linker: %s", error);
}

struct finding diagnose_hidden_error(void)
{
    struct finding found = warning_of(
        NULL, "hidden_error",
        "the VM made an error about native code and hid its stack, so the trace may lack a failed "
        "load or an unbound method; run without -XX:-StackTraceInThrowable and "
        "-XX:MaxJavaStackTraceDepth");
    found.grave = true;
    return found;
}
