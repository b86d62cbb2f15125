/* Explains loads that the VM or the one-class-loader rule refuses before the linker is asked. */
#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "lib/diagnosis/diagnosis.h"

struct finding diagnose_conflict(const char *path, const char *requester,
                                 const struct ownership *owned)
{
    struct finding found = failure_of("conflict", "conflict: %s is ", path);
    struct text *message = &found.message;
    if (!equals(owned->path, path))
        text_addf(message, "the same file as %s, which is ", owned->path);
    text_addf(message, "owned by %s", owned->owner);
    if (owned->loaded_at) {
        text_add(message, " (loaded ");
        if (owned->class_name)
            text_addf(message, "by %s ", owned->class_name);
        text_add(message, "at ");
        text_add_time(message, owned->loaded_at);
        text_add(message, ")");
    }
    text_addf(message,
              "; %s cannot load it too. Load it from a shared parent loader, or give each loader "
              "its own copy",
              requester);
    return found;
}

struct finding diagnose_unknown_requester(const char *path, bool was_read)
{
    return failure_of("unknown",
                      "cannot tell whether this loader is the one that owns %s: %s; try again when "
                      "the process has recovered",
                      path, was_read ? "out of memory" : "the loader could not be read");
}

struct finding diagnose_java_argument(const char *argument, bool by_name,
                                      const struct process_info *process)
{
    struct finding found =
        failure_of("not_found", "System.%s was given a %s", by_name ? "loadLibrary" : "load",
                   by_name ? "name that it cannot use" : "relative path");
    struct text *message = &found.message;
    if (argument)
        text_addf(message, ", \"%s\"", argument);
    const char *temporary = process->temporary_directory;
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
        "the VM threw an error about native code with no stack trace, so the trace may "
        "lack a failed load or an unbound method; run without -XX:-StackTraceInThrowable and "
        "-XX:MaxJavaStackTraceDepth");
    found.grave = true;
    return found;
}
