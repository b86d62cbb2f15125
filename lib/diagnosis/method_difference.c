/* The words for a near miss of a native method, in a process and in an archive alike. */
#include "lib/diagnosis/method_match.h"

static void add_same_name(struct text *message, const struct method_matcher *matcher,
                          const struct method_near *near)
{
    if (matcher->mangled)
        text_addf(message, "%s has %s only under a C++ name, %s; declare it extern \"C\"",
                  near->path, matcher->symbol, near->symbol);
    else if (!near->exported)
        text_addf(message,
                  "%s defines %s, but does not export it: it is hidden or static; give it default "
                  "visibility, as JNIEXPORT should, and keep it global in any version script",
                  near->path, matcher->symbol);
    else
        text_addf(message,
                  "%s has only another overload, such as %s for the arguments %s; use a JAR and a "
                  "library of one release, or generate the header again",
                  near->path, near->symbol, text_string(&matcher->arguments));
}

static void add_other_name(struct text *message, const struct method_matcher *matcher,
                           const struct method_near *near, const char *source)
{
    const char *path = near->path, *theirs = matcher->their_class.data;
    const char *wanted = matcher->symbol;
    if (near->match <= METHOD_CASE)
        text_addf(message, "%s has %s, which differs in %s; rename the function to %s", path,
                  matcher->plain.data,
                  near->match == METHOD_CASE ? "letter case"
                  : matcher->plain.data[0] == '_'
                      ? "its leading underscore"
                      : "its escapes (JNI writes _1 for an underscore, and _00024 for $)",
                  wanted);
    else if (near->match == METHOD_MISSPELT)
        text_addf(message,
                  "%s has no %s, and of its methods for this class the closest is %s; if that is "
                  "meant, give the method and the function one name. If not, it and %s are of "
                  "different versions",
                  path, wanted, matcher->plain.data, source);
    else if (near->match == METHOD_SIBLING)
        text_addf(message,
                  "%s has other methods of this class, but no %s, so it and %s are of different "
                  "versions; use a JAR and a library of one release",
                  path, wanted, source);
    else if (near->match == METHOD_RELOCATED)
        text_addf(message,
                  "%s has it for %s, so the class was relocated after the library was built; "
                  "exclude %.*s from relocation",
                  path, theirs, (int)(strrchr(theirs, '.') - theirs), theirs);
    else
        text_addf(message,
                  "%s has it only for %s, as %s, which is another %s; declare the method in %s, or "
                  "rename the function to %s",
                  path, theirs, matcher->plain.data,
                  near->match == METHOD_PACKAGE ? "package" : "class", theirs, wanted);
    if (near->match != METHOD_SIBLING && (matcher->mangled || !near->exported))
        text_add(message, ". It also has to be exported, and in C++ to be extern \"C\"");
}

void method_add_difference(struct text *message, const struct method_matcher *matcher,
                           const struct method_near *near, const char *source)
{
    if (near->match <= METHOD_OVERLOAD)
        add_same_name(message, matcher, near);
    else
        add_other_name(message, matcher, near, source);
}
