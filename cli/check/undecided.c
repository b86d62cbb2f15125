#include "cli/check/undecided.h"

#include "cli/common/console.h"
#include "lib/base/words.h"

enum {
    MOST_NAMED = 3
};

/* One build stands for its family, since each is read again for this. */
static const struct build *find_registrar(const struct application *application,
                                          const struct native *native)
{
    const struct build *found = NULL;
    EACH_BUILD (family, application) {
        struct build *build = family == family->family ? family : NULL;
        while (build && !build->has_onload)
            build = build->sibling;
        if (build && (!found || build->source->holder == native->holder) &&
            build_names_class(build, native->class_name))
            found = build;
    }
    return found;
}

void undecided_weigh(const struct application *application, struct native_class class)
{
    const struct build *registrar = find_registrar(application, class.first);
    EACH_NATIVE (native, class) {
        native->binding = registrar ? BINDING_UNKNOWN : BINDING_NO_LIBRARY;
        native->registrar = registrar;
    }
}

static bool is_undecided(const struct native *native)
{
    return native->binding == BINDING_NO_LIBRARY ||
           (native->binding == BINDING_UNKNOWN && native->registrar);
}

static int compare_notes(const struct native *one, const struct native *other)
{
    int order = is_undecided(other) - is_undecided(one);
    order = order ? order : strcmp(one->holder_path, other->holder_path);
    return order ? order
                 : strcmp(one->registrar ? one->registrar->source->path : "",
                          other->registrar ? other->registrar->source->path : "");
}

static int compare_natives(const void *one, const void *other)
{
    int order = compare_notes(one, other);
    return order ? order : application_compare_natives(one, other);
}

static struct finding note_of(const struct native *first, size_t count, bool any_onload)
{
    AUTO_TEXT struct text methods = text_of("%zu native %s of %s (", count,
                                            plural(count, "method", "methods"), first->holder_path);
    for (size_t i = 0; i < count && i < MOST_NAMED; i++)
        text_addf(&methods, "%s%s.%s", i ? ", " : "", first[i].class_name, first[i].name);
    text_add(&methods, count > MOST_NAMED ? ", ...)" : ")");
    const char *subject = text_string(&methods), *them = plural(count, "it", "them");
    const struct build *registrar = first->registrar;
    if (registrar)
        return remark_of("cannot_tell", "cannot tell for %s: %s%s may register %s", subject,
                         registrar->has_onload ? "JNI_OnLoad of " : "", registrar->source->path,
                         them);
    if (any_onload)
        return remark_of("no_library",
                         "cannot tell for %s: no library among the inputs exports %s, and none "
                         "with a JNI_OnLoad names the class",
                         subject, them);
    return remark_of("no_library", "no library among the inputs is for %s", subject);
}

void undecided_tell(struct application *application, struct findings *findings)
{
    bool any_onload = false;
    EACH_BUILD (build, application)
        any_onload |= build->has_onload;
    struct native *first = application->natives, *last = first + application->native_count;
    qsort(first, application->native_count, sizeof *first, compare_natives);
    for (struct native *end = first; first < last && is_undecided(first); first = end) {
        while (end < last && compare_notes(first, end) == 0)
            end++;
        struct finding note = note_of(first, (size_t)(end - first), any_onload);
        note.path = first->holder_path;
        findings_add(findings, note);
    }
}
