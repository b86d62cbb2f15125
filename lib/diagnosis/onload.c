/* What JNI_OnLoad did, and whose it is. */
#include "lib/base/path.h"
#include "lib/diagnosis/diagnosis.h"

/* False if there is none that explains the end. */
static bool add_evidence(struct text *message, const struct onload_evidence *evidence)
{
    if (evidence->failure)
        text_addf(message, "%s%s",
                  evidence->recovered ? ". It went on after this, so it may not be the cause: "
                                      : ". Before that, ",
                  evidence->failure);
    return evidence->failure != NULL;
}

static struct finding of_exception(const struct onload_outcome *outcome, const char *path,
                                   bool counts)
{
    struct finding found = failure_of(
        counts ? "ok" : "exception", "JNI_OnLoad of %s left an exception, which %s: %s", path,
        counts ? "the caller gets, though Android counts the library as loaded" : "fails the load",
        outcome->exception);
    if (outcome->cause)
        text_addf(&found.message, ", caused by %s", outcome->cause);
    if (!outcome->evidence.recovered)
        add_evidence(&found.message, &outcome->evidence);
    return found;
}

static struct finding of_refusal(const struct onload_outcome *outcome, const char *path)
{
    const struct onload_evidence *evidence = &outcome->evidence;
    struct finding found = failure_of("jni_err", "JNI_OnLoad of %s returned JNI_ERR (-1)", path);
    if (add_evidence(&found.message, evidence))
        return found;
    if (evidence->watched)
        text_add(&found.message, evidence->called ? ", though none of its look-ups had failed"
                                                  : " before any JNI call");
    text_addf(&found.message, ": the library gave up, and did not say why. %s knows ",
              outcome->on_android ? "Android" : "This VM");
    jni_add_versions(&found.message, outcome->accepted);
    text_add(&found.message, ", and its GetEnv refuses a later one");
    return found;
}

struct finding diagnose_onload(const struct onload_outcome *outcome)
{
    const char *path = outcome->path ? outcome->path : "a library";
    bool accepted = jni_accepts(outcome->accepted, outcome->returned);
    if (!outcome->ran)
        return failure_of("jni_err",
                          "JNI_OnLoad of %s was not run, because a pinned file was written to; "
                          "find what rewrites it, and have that rename a new file into place",
                          path);
    if (outcome->exception)
        return of_exception(outcome, path, outcome->on_android && accepted);
    if (accepted)
        return NO_FINDING;
    if (outcome->returned == -1)
        return of_refusal(outcome, path);
    struct finding found = failure_of("bad_version", "JNI_OnLoad of %s returned ", path);
    jni_add_version(&found.message, outcome->returned);
    /* Libraries also give up with 0 or another error code. */
    if (outcome->returned <= 0 && !outcome->evidence.recovered &&
        add_evidence(&found.message, &outcome->evidence))
        return found;
    text_addf(&found.message, ", which %s does not accept; %sreturn ",
              outcome->on_android ? "Android" : "this VM",
              outcome->returned > outcome->accepted.newest && jni_is_version(outcome->returned) &&
                      !outcome->on_android
                  ? "run on a later Java, or "
                  : "");
    jni_add_versions(&found.message, outcome->accepted);
    return found;
}

struct finding diagnose_ending(const struct ending *ending)
{
    const char *part = ending->in_onload ? "JNI_OnLoad" : "a constructor";
    struct finding found = {"exit"};
    struct text *message = &found.message;
    if (ending->fatal_error)
        text_addf(message, "%s of %s ends the process with FatalError(\"%s\")", part, ending->path,
                  ending->fatal_error);
    else if (ending->by_loading_thread)
        text_addf(message, "%s of %s%s ends the process by calling exit", part, ending->path,
                  ending->in_onload ? "" : " or of a dependency");
    else
        text_addf(message, "the process ends while %s of %s is still running", part, ending->path);
    if (ending->call)
        text_addf(message, ", inside %s", ending->call);
    add_evidence(message, &ending->evidence);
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
