/* Loads that a VM refuses by itself, before it asks the linker. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/diagnosis/diagnosis.h"

#define ADDS_AFFIXES "System.loadLibrary adds \"lib\" and \".so\" itself"

/* loadLibrary("libfoo.so") looks for liblibfoo.so.so; either half of that is the same mistake. */
static void add_name_hint(struct text *message, const char *file_name)
{
    size_t length = strlen(file_name);
    if (length < 6 || !starts_with(file_name, "lib"))
        return;
    AUTO_FREE char *passed = strndup(file_name + 3, length - 6);
    if (!passed)
        return;
    struct piece bare = jni_bare_name(passed);
    if (bare.length > 0 && !piece_is(bare, passed))
        text_addf(message, ADDS_AFFIXES ", so pass \"%.*s\" in place of \"%s\". Otherwise ",
                  (int)bare.length, bare.at, passed);
}

struct finding diagnose_java_miss(const char *tried, const char *last, bool by_name)
{
    if (!tried && by_name)
        return failure_of("not_found",
                          "System.loadLibrary was given a name that it cannot use; pass a bare "
                          "name with no slash, or give a path to System.load");
    if (!tried)
        return failure_of("not_found", "System.load was given a relative path; pass an absolute "
                                       "one, or give a bare name to System.loadLibrary");
    if (!by_name)
        return failure_of("not_found",
                          "%s does not exist, or a directory above it cannot be entered; check the "
                          "path given to System.load",
                          last);
    struct finding found = failure_of("not_found", "no %s in any of: ", path_name(tried));
    EACH_STRING (path, tried) {
        AUTO_FREE char *directory = path_directory(path);
        text_addf(&found.message, "%s%s", path == tried ? "" : ", ", directory ? directory : "?");
    }
    text_add(&found.message, "; ");
    add_name_hint(&found.message, path_name(tried));
    text_add(&found.message,
             "add its directory to -Djava.library.path, which is read only at start-up");
    return found;
}

struct finding diagnose_library_name(const char *bare, bool is_there)
{
    if (bare)
        return failure_of("not_found", ADDS_AFFIXES "; pass \"%s\"%s", bare,
                          is_there ? ", which is there" : "");
    return failure_of("not_found", "add its directory to java.library.path; the file needs exactly "
                                   "this name, with no version after it");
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
