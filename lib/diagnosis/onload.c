/* What JNI_OnLoad did, and whose it is. */
#include "lib/base/path.h"
#include "lib/diagnosis/diagnosis.h"

struct finding diagnose_onload(const struct onload_outcome *outcome)
{
    const char *path = outcome->path ? outcome->path : "a library";
    bool accepted = jni_accepts(outcome->accepted, outcome->returned);
    if (!outcome->ran)
        return failure_of("jni_err",
                          "JNI_OnLoad of %s was not run, because a pinned file was written to; "
                          "find what rewrites it, and have that rename a new file into place",
                          path);
    if (outcome->exception) {
        bool counts = outcome->on_android && accepted;
        return failure_of(counts ? "ok" : "exception",
                          "JNI_OnLoad of %s left an exception, which %s: %s; mend its cause, or "
                          "clear it before returning",
                          path,
                          counts ? "the caller gets, though Android counts the library as loaded"
                                 : "fails the load",
                          outcome->exception);
    }
    if (accepted)
        return NO_FINDING;
    bool gave_up = outcome->returned == -1;
    struct finding found =
        failure_of(gave_up ? "jni_err" : "bad_version", "JNI_OnLoad of %s returned ", path);
    if (gave_up) {
        text_add(&found.message, "JNI_ERR (-1): the library gave up, often for a class or method "
                                 "that it could not find; on success it must return ");
    } else {
        jni_add_version(&found.message, outcome->returned);
        text_addf(&found.message, ", which %s does not accept; return ",
                  outcome->on_android ? "Android" : "this VM");
    }
    jni_add_versions(&found.message, outcome->accepted);
    return found;
}

struct finding diagnose_failed_before(const char *path)
{
    return failure_of("onload_failed_before",
                      "JNI_OnLoad of %s failed earlier in this process, and the VM keeps that "
                      "result; mend the first failure and restart",
                      path);
}

struct finding diagnose_borrowed_onload(const char *path, const char *provider, bool predicted)
{
    if (predicted)
        return warning_of(path, "onload_from_dependency",
                          "%s has no JNI_OnLoad, so the VM will run that of its dependency %s, "
                          "perhaps for the second time; give %s a JNI_OnLoad of its own",
                          path, provider, path_name(path));
    return warning_of(path, "onload_from_dependency",
                      "%s has no JNI_OnLoad, so the VM runs the one in its dependency %s, once for "
                      "each library like this; define JNI_OnLoad in the library itself",
                      path, provider);
}
