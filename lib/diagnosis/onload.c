#include "lib/diagnosis/onload.h"

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"

static const char *or_null(const char *string)
{
    return string ? string : "NULL";
}

/* Returns whether shading moved the package: "my.org.foo.Loader" asks for "org/foo/Codec". */
static bool is_relocated(const char *requester, const char *wanted)
{
    const char *first = strchr(wanted, '/');
    const char *second = first ? strchr(first + 1, '/') : NULL;
    const char *end = second ? second : first;
    AUTO_FREE char *package = end ? text_format(".%.*s.", (int)(end - wanted), wanted) : NULL;
    if (package && second)
        *strchr(package, '/') = '.';
    return package && requester && strstr(requester, package);
}

#define NEWER_ANDROID "check the API level first, or raise minSdk, and use only public APIs"

/* Returns whether a class, named with slashes or dots, comes with the JDK or with Android. */
static bool is_platform_class(const struct jni_failure *failure)
{
    AUTO_FREE char *name = strdup(or_null(failure->class_name));
    replace_char(name, '.', '/');
    EACH_PIECE (prefix,
                failure->on_android ? "java/ sun/ android/ dalvik/ libcore/"
                                    : "java/ sun/ jdk/ com/sun/management/",
                " ")
        if (name && strncmp(name, prefix.at, prefix.length) == 0)
            return !starts_with(name, "android/support/");
    return false;
}

static void add_missing_class(struct text *message, const struct jni_failure *failure)
{
    const char *name = or_null(failure->class_name);
    AUTO_TEXT struct text dotted = text_of("%s", name);
    replace_char(dotted.data, '/', '.');
    text_addf(message, "FindClass found no class %s", name);
    if (strchr(name, '.') && !failure->on_android) /* ART accepts dots. */
        text_add(message,
                 ", as the name has dots" FIX "write slashes, and $ before a nested class");
    else if (name[0] == 'L' && ends_with(name, ";"))
        text_add(message, ", as that is a signature" FIX "leave out the L and the semicolon");
    else if (is_platform_class(failure) && failure->on_android)
        text_add(message, ", which this release of Android lacks" FIX NEWER_ANDROID);
    else if (is_platform_class(failure))
        text_add(message, ", which this Java runtime lacks" FIX
                          "use one that has the module with that package, in a release that the "
                          "library was built for");
    else if (failure->is_reflective)
        text_add(message,
                 ", as a load through reflection or JNI searches only the boot class loader" FIX
                     LOAD_DIRECTLY);
    else if (is_relocated(failure->requester, name))
        text_addf(message,
                  ", and the library is loaded by %s, so the package was relocated after the "
                  "library was built" FIX "exclude it from relocation",
                  failure->requester);
    else if (failure->is_minified)
        text_addf(
            message,
            "; the app is minified, so R8 has probably renamed or removed the class" KEEP_CLASS,
            text_string(&dotted));
    else
        text_addf(message,
                  " in loader %s" FIX "give that loader the %s of the library's release, and stop "
                  "any shrinker from removing the class",
                  failure->loader ? failure->loader : "of the library",
                  failure->on_android ? "classes" : "JAR");
}

/* Returns whether one of the signatures has a class with a name such as R8 makes up. */
static bool has_renamed_class(const char *members)
{
    EACH_STRING (member, members) {
        EACH_PIECE (piece, member, ";") {
            const char *start = memchr(piece.at, 'L', piece.length);
            AUTO_FREE char *name = start ? strndup(start + 1, strcspn(start + 1, ";")) : NULL;
            replace_char(name, '/', '.');
            if (name && android_looks_renamed(name))
                return true;
        }
    }
    return false;
}

/* Adds why a class lacks a member with the wanted name and signature, and the remedy. */
static void add_member_cause(struct text *message, const struct jni_failure *failure)
{
    const struct member_search *found = failure->members;
    bool has_name = found->same_name.length > 0;
    bool is_minified = failure->is_minified || found->has_member_a;
    if (failure->signature && strchr(failure->signature, '.')) {
        text_add(message, FIX "write a signature with slashes");
    } else if (failure->on_android && is_platform_class(failure)) {
        text_add(message, ", so this release of Android lacks the member" FIX NEWER_ANDROID);
    } else if (has_name && strstr(found->same_name.data, "Lj$/")) {
        text_add(message, ", so desugaring has replaced a class in the signature" UNDO_DESUGARING);
    } else if (!has_name && found->alike.length > 0) {
        text_addf(message,
                  "; the closest with that signature is %s" FIX
                  "correct the name, or " SAME_RELEASE,
                  found->alike.data);
    } else if (failure->on_android && is_minified &&
               (!has_name || has_renamed_class(found->same_name.data))) {
        if (!has_name && found->renamed.length > 0)
            text_addf(message, "; its member %s has that signature", found->renamed.data);
        text_addf(message, ", so R8 has probably %s" KEEP_CLASS,
                  has_name ? "renamed a class in the signature" : "renamed or removed the member",
                  failure->class_name);
    } else {
        text_addf(message,
                  ", so the class is not the one that the library was built for" FIX "%s%s",
                  SAME_RELEASE, has_name ? "" : ", and stop any shrinker from removing the member");
    }
}

static void add_members(struct text *message, const struct jni_failure *failure)
{
    const char *members = failure->members->same_name.data;
    bool wants_static = strstr(failure->function, "Static");
    EACH_STRING (member, members) {
        if (!equals(member + 2, failure->signature))
            continue;
        if (equals(failure->function, "RegisterNatives"))
            text_add(message, ", where it is not native" FIX SAME_RELEASE);
        else if (wants_static == (member[0] == 's'))
            text_add(message, ", where it is hidden from the library" FIX "use only public APIs");
        else
            text_addf(message, ", where it is %sstatic" FIX "look it up with Get%s%s",
                      wants_static ? "not " : "", wants_static ? "" : "Static",
                      strstr(failure->function, "Field") ? "FieldID" : "MethodID");
        return;
    }
    EACH_STRING (member, members)
        text_addf(message, "%s\"%s\"", member == members ? ", which has it as " : " and as ",
                  member + 2);
    if (!members)
        text_add(message, ", which has nothing of that name");
    add_member_cause(message, failure);
}

static void add_missing_member(struct text *message, const struct jni_failure *failure)
{
    text_addf(message, "%s found no %s \"%s\" in %s", failure->function, or_null(failure->name),
              or_null(failure->signature), or_null(failure->class_name));
    if (failure->source)
        text_addf(message, " (from %s)", failure->source);
    if (failure->members)
        add_members(message, failure);
}

/* Rules out an error that is about a superclass or a failed initialiser. */
static bool is_class_itself_missing(const struct jni_failure *failure)
{
    static const char error[] = "java.lang.NoClassDefFoundError: ";
    /* ART passes on the exception of an app's loader, and has a fixed one for the boot loader. */
    if (failure->on_android)
        return starts_with(failure->exception, "java.lang.ClassNotFoundException: ")
                   ? !failure->cause
                   : strstr(failure->exception, "using the boot class loader") != NULL;
    return starts_with(failure->exception, error) &&
           equals(failure->exception + strlen(error), failure->class_name);
}

void diagnose_jni_failure(struct text *message, const struct jni_failure *failure)
{
    bool finds_class = equals(failure->function, "FindClass");
    if (finds_class && (!failure->exception || is_class_itself_missing(failure))) {
        add_missing_class(message, failure);
    } else if (!finds_class &&
               (!failure->exception || starts_with(failure->exception, "java.lang.NoSuch"))) {
        add_missing_member(message, failure);
    } else {
        text_addf(message, "%s for %s threw %s", failure->function, or_null(failure->class_name),
                  failure->exception);
        if (failure->cause)
            text_addf(message, ", caused by %s", failure->cause);
    }
}

/* Adds the call that failed inside JNI_OnLoad. Returns false if no call failed. */
static bool add_evidence(struct text *message, const struct onload_evidence *evidence)
{
    if (evidence->failure)
        text_addf(message, "%s%s",
                  evidence->recovered ? "; it went on after this, so it may not be the cause: "
                                      : ", after this failure: ",
                  evidence->failure);
    return evidence->failure != NULL;
}

static struct finding explain_exception(const struct onload_outcome *outcome, const char *path,
                                        bool is_tolerated)
{
    struct finding found = failure_of(
        is_tolerated ? "ok" : "exception", "JNI_OnLoad of %s left an exception, which %s: %s", path,
        is_tolerated ? "the caller gets, though Android counts the library as loaded"
                     : "fails the load",
        outcome->exception);
    if (outcome->cause)
        text_addf(&found.message, ", caused by %s", outcome->cause);
    if (outcome->evidence.failure && !outcome->evidence.recovered)
        text_addf(&found.message, "; %s", outcome->evidence.failure);
    return found;
}

static struct finding explain_jni_err(const struct onload_outcome *outcome, const char *path)
{
    const struct onload_evidence *evidence = &outcome->evidence;
    struct finding found = failure_of("jni_err", "JNI_OnLoad of %s returned JNI_ERR (-1)", path);
    if (add_evidence(&found.message, evidence))
        return found;
    if (evidence->watched)
        text_add(&found.message, evidence->called ? ", though none of its lookups had failed"
                                                  : " before any JNI call");
    text_addf(&found.message, ": the library gave up, and did not say why; %s knows ",
              outcome->on_android ? "Android" : "this VM");
    jni_add_versions(&found.message, outcome->accepted);
    text_add(&found.message, ", and its GetEnv refuses a later one");
    return found;
}

struct finding diagnose_onload(const struct onload_outcome *outcome)
{
    const char *path = outcome->path ? outcome->path : "a library";
    bool accepted = jni_accepts(outcome->accepted, outcome->returned);
    if (!outcome->ran)
        return failure_of(
            "jni_err",
            "JNI_OnLoad of %s was not run, because a pinned file was written to" FIX
            "find what rewrites it, and make that program rename a new file into place",
            path);
    if (outcome->exception)
        return explain_exception(outcome, path, outcome->on_android && accepted);
    if (accepted)
        return NO_FINDING;
    if (outcome->returned == -1)
        return explain_jni_err(outcome, path);
    struct finding found = failure_of("bad_version", "JNI_OnLoad of %s returned ", path);
    jni_add_version(&found.message, outcome->returned);
    /* Some libraries report failure with 0 or a negative code other than JNI_ERR. */
    if (outcome->returned <= 0 && !outcome->evidence.recovered &&
        add_evidence(&found.message, &outcome->evidence))
        return found;
    text_addf(&found.message, ", which %s does not accept" FIX "%sreturn ",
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
                      "result" FIX "mend the first failure and restart",
                      path);
}

struct finding diagnose_dependency_onload(const char *path, const char *dependency, bool predicted)
{
    return warning_of(path, "onload_from_dependency",
                      "%s has no JNI_OnLoad, so the VM %s the one in its dependency %s, once for "
                      "each library like this" FIX "define JNI_OnLoad in the library itself",
                      path, predicted ? "will run" : "runs", dependency);
}
