/* Explains loads that the VM or the one-class-loader rule refuses before the linker is asked. */
#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "lib/diagnosis/diagnosis.h"

#define SHARE_LIBRARY "load the library from a shared parent loader"

/* For each kind of holder: the words before and after its name, and how to release the loader. */
static const struct {
    char before[48], after[16], remedy[112];
} holders[] = {
    [HOLDER_NONE] = {"is garbage that has not been collected yet", "",
                     "call System.gc() and wait a moment before the next load, or " SHARE_LIBRARY},
    [HOLDER_SOFT_REFERENCE] =
        {"a soft reference keeps alive", "",
         "clear the cache that holds it, or run with -XX:SoftRefLRUPolicyMSPerMB=0"},
    [HOLDER_VM] = {"the VM itself keeps alive", "", SHARE_LIBRARY},
    [HOLDER_LOADING_THREAD] =
        {"the loading thread \"", "\" keeps alive",
         "clear that thread's variables, thread-locals and context class loader first"},
    [HOLDER_GLOBAL_REFERENCE] = {"a JNI global reference keeps alive", "",
                                 "have the native code use NewWeakGlobalRef, or delete the "
                                 "reference before the loader is dropped"},
    [HOLDER_STATIC_FIELD] =
        {"the static field ", " keeps alive",
         "remove the old loader's objects from that field when the loader is dropped"},
    [HOLDER_THREAD] = {"the thread \"", "\" keeps alive",
                       "stop that thread when the loader is dropped, or clear its thread-locals "
                       "and context class loader"},
};

void diagnose_add_holder(struct text *message, const struct holder *holder)
{
    text_addf(message, "%s%s%s", holders[holder->kind].before, holder->name,
              holders[holder->kind].after);
}

struct finding diagnose_conflict(const char *path, const char *requester,
                                 const struct ownership *owned)
{
    const struct holder *holder = &owned->holder;
    struct finding found = failure_of("conflict", "conflict: %s is ", path);
    struct text *message = &found.message;
    if (!equals(owned->path, path))
        text_addf(message, "the same file as %s, which is ", owned->path);
    text_addf(message, "owned by %s", owned->owner);
    if (holder->kind != HOLDER_UNKNOWN) {
        text_add(message, ", which ");
        diagnose_add_holder(message, holder);
    }
    text_addf(message, ", so %s cannot load it too", requester);
    if (owned->loaded_at) {
        text_addf(message, "; it was loaded %s%s%sat ", owned->class_name ? "by " : "",
                  owned->class_name ? owned->class_name : "", owned->class_name ? " " : "");
        text_add_time(message, owned->loaded_at);
    }
    /* Two loaders of one name are a redeployment. Two of different names may both be in use. */
    bool is_successor = strncmp(requester, owned->owner, strcspn(requester, "#") + 1) == 0;
    if (holder->kind == HOLDER_UNKNOWN)
        text_add(message, FIX SHARE_LIBRARY ", or give each loader its own copy");
    else if (is_successor || holder->kind == HOLDER_NONE || holder->kind == HOLDER_VM)
        text_addf(message, FIX "%s", holders[holder->kind].remedy);
    else
        text_addf(message, FIX "if %s is still in use, " SHARE_LIBRARY ". If not, %s", owned->owner,
                  holders[holder->kind].remedy);
    return found;
}

struct finding diagnose_unknown_requester(const char *path, bool was_read)
{
    return failure_of("unknown",
                      "cannot tell whether this loader is the one that owns %s: %s" FIX
                      "try again when the process has recovered",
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
        text_addf(message, ", as java.io.tmpdir is \"%s\"" FIX "make that property absolute",
                  temporary);
    else if (real)
        text_addf(message, "; that file is %s" FIX "give System.load its absolute path", real);
    else if (argument && strstr(argument, ":/"))
        text_add(message,
                 ", which is a URL" FIX
                 "unpack the library if it is in an archive, and pass the file's absolute path");
    else if (by_name)
        text_add(message, FIX "pass a bare name with no slash, or give a path to System.load");
    else
        text_add(message, FIX "pass an absolute one, or give a bare name to System.loadLibrary");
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
                     FIX "run with --enable-native-access=", module ? module : "ALL-UNNAMED", "");
    found.grave = true;
    return found;
}

struct finding diagnose_reflective_load(const char *name, bool has_loaded)
{
    if (has_loaded)
        return warning_of(
            name, "reflective_load",
            "%s was loaded through reflection or JNI, so it belongs to the boot class "
            "loader, and the app's native methods cannot bind to it" FIX LOAD_DIRECTLY,
            name);
    return failure_of(
        "not_found",
        "the program asks for %s through reflection or JNI, so Android searches for the boot "
        "class loader, which does not see the app's libraries" FIX LOAD_DIRECTLY,
        name ? name : "a library");
}

struct finding diagnose_android_argument(bool by_name)
{
    return failure_of(
        "unknown",
        "System.%s refused its argument without asking the linker, as it does for %s; "
        "the UnsatisfiedLinkError names the argument" FIX "%s",
        by_name ? "loadLibrary" : "load", by_name ? "a name with a slash" : "a relative path",
        "give a bare name to System.loadLibrary, or an absolute path to System.load");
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
    struct finding found =
        warning_of(NULL, "hidden_error",
                   "the VM threw an error about native code with no stack trace, so the trace may "
                   "lack a failed load or an unbound method" FIX
                   "run without -XX:-StackTraceInThrowable and -XX:MaxJavaStackTraceDepth");
    found.grave = true;
    return found;
}
