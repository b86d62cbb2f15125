/* What a JNI_OnLoad asked the VM for, and what the VM has instead. */
#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "lib/diagnosis/diagnosis.h"

#define SAME_RELEASE "use a JAR and a library of one release"

static const char *or_null(const char *string)
{
    return string ? string : "NULL";
}

/* Whether the class that loads has the first two parts of the wanted package behind a prefix. */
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

static bool is_of_the_jdk(const char *name)
{
    EACH_PIECE (prefix, "java/ sun/ jdk/ com/sun/management/", " ")
        if (strncmp(name, prefix.at, prefix.length) == 0)
            return true;
    return false;
}

static void add_missing_class(struct text *message, const struct jni_failure *failure)
{
    const char *name = or_null(failure->class_name);
    text_addf(message, "FindClass found no class %s", name);
    if (strchr(name, '.'))
        text_add(message, ", as the name has dots; write slashes, and $ before a nested class");
    else if (name[0] == 'L' && ends_with(name, ";"))
        text_add(message, ", as that is a signature; leave out the L and the semicolon");
    else if (is_of_the_jdk(name))
        text_add(message, ", which this Java runtime lacks; use one that has the module with that "
                          "package, in a release that the library was built for");
    else if (is_relocated(failure->requester, name))
        text_addf(message,
                  ", and the library is loaded by %s, so the package was relocated after the "
                  "library was built; exclude it from relocation",
                  failure->requester);
    else
        text_addf(message,
                  " in loader %s; that loader needs the class under this name, so add the JAR of "
                  "the library's release, and keep the class from any shrinker",
                  failure->loader ? failure->loader : "of the library");
}

static void add_members(struct text *message, const struct jni_failure *failure)
{
    bool registers = equals(failure->function, "RegisterNatives");
    bool wants_static = strstr(failure->function, "Static");
    EACH_STRING (member, failure->members) {
        if (!equals(member + 2, failure->signature))
            continue;
        if (registers)
            text_add(message, ", where it is not native; " SAME_RELEASE);
        else
            text_addf(message, ", where it is %sstatic; look it up with Get%s%s",
                      wants_static ? "not " : "", wants_static ? "" : "Static",
                      strstr(failure->function, "Field") ? "FieldID" : "MethodID");
        return;
    }
    EACH_STRING (member, failure->members)
        text_addf(message, "%s%s", member == failure->members ? ", which has it as " : " and as ",
                  member + 2);
    if (!failure->members[0])
        text_add(message, ", which has nothing of that name");
    if (failure->signature && strchr(failure->signature, '.'))
        text_add(message, "; write a signature with slashes");
    else
        text_addf(message, ", so the class is not the one that the library was built for; %s%s",
                  SAME_RELEASE,
                  failure->members[0] ? "" : ", and keep the member from any shrinker");
}

static void add_missing_member(struct text *message, const struct jni_failure *failure)
{
    text_addf(message, "%s found no %s %s in %s", failure->function, or_null(failure->name),
              or_null(failure->signature), or_null(failure->class_name));
    if (failure->source)
        text_addf(message, " (from %s)", failure->source);
    if (failure->members)
        add_members(message, failure);
}

/* The VM also throws NoClassDefFoundError for a superclass, or after a failed initialiser. */
static bool lacks_the_class_itself(const struct jni_failure *failure)
{
    static const char error[] = "java.lang.NoClassDefFoundError: ";
    return starts_with(failure->exception, error) &&
           equals(failure->exception + strlen(error), failure->class_name);
}

void diagnose_jni_failure(struct text *message, const struct jni_failure *failure)
{
    bool finds_class = equals(failure->function, "FindClass");
    if (finds_class && (!failure->exception || lacks_the_class_itself(failure))) {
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
