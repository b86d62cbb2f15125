/* Loads that a VM refuses by itself, before it asks the linker. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/diagnosis/diagnosis.h"

/* loadLibrary("libfoo.so") looks for liblibfoo.so.so; either half of that is the same mistake. */
static void add_name_hint(struct text *message, const char *file_name)
{
    size_t length = strlen(file_name);
    if (length < 6 || !starts_with(file_name, "lib"))
        return;
    AUTO_FREE char *passed = strndup(file_name + 3, length - 6);
    if (!passed)
        return;
    const char *bare = starts_with(passed, "lib") && passed[3] ? passed + 3 : passed;
    const char *suffix = strstr(bare, ".so");
    size_t bare_length =
        suffix && (!suffix[3] || suffix[3] == '.') ? (size_t)(suffix - bare) : strlen(bare);
    if (bare_length != strlen(passed))
        text_addf(message,
                  "System.loadLibrary adds \"lib\" and \".so\" itself, so pass \"%.*s\" in "
                  "place of \"%s\". Otherwise ",
                  (int)bare_length, bare, passed);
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

struct finding diagnose_art_refusal(const char *path, const char *error)
{
    if (strstr(error, "already opened by ClassLoader"))
        return NO_FINDING;
    if (strstr(error, "JNI_OnLoad failed on a previous attempt"))
        return diagnose_failed_before(path);
    return failure_of(strstr(error, "namespace") ? "namespace" : "unknown",
                      "ART refused it without asking the linker: %s", error);
}
