#include "cli/jar/search.h"

#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/formats/jni_names.h"

enum {
    MOST_EFFORT = 4000000 /* comparisons of two names, which take some seconds */
};

bool search_next_class(const struct application *application, struct native_class *class)
{
    if (application->native_count == 0)
        return false;
    const struct native *last = application->natives + application->native_count;
    struct native *first = class->end ? class->end : application->natives, *end = first;
    while (end < last && equals(end->class_name, first->class_name) &&
           equals(end->holder_path, first->holder_path))
        end++;
    *class = (struct native_class){first, end};
    return first < last;
}

static int compare_name(const void *name, const void *native)
{
    return strcmp(name, ((const struct native *)native)->name);
}

struct search search_begin(const struct application *application, const struct functions *functions)
{
    struct method_matcher matcher = {0};
    for (struct native_class class = {0}; search_next_class(application, &class);)
        EACH_OF_CLASS (function, functions, class.first->class_name)
            function->wanted =
                function->wanted ||
                (method_read_symbol(&matcher, function->symbol) &&
                 bsearch(matcher.their_method, class.first, (size_t)(class.end - class.first),
                         sizeof *class.first, compare_name));
    method_matcher_free(&matcher);
    return (struct search){application, functions};
}

struct hunt {
    struct search *search;
    const struct native *native;
    const struct build *build;
    struct method_matcher matcher;
    struct nearest best;
};

static bool lies_beside(const struct function *function, const struct native *native)
{
    return function->build->source->holder == native->holder;
}

/* Returns whether to go on. */
static bool consider(struct hunt *hunt, const struct function *function)
{
    const struct source *holder = function->build->source->holder;
    /* A library that comes with classes of its own is no guess for another archive's. */
    if (hunt->build ? function->build != hunt->build
                    : holder && holder->has_natives && holder != hunt->native->holder)
        return true;
    enum method_match match = method_match(&hunt->matcher, function->symbol);
    /* Another method's function is no misspelling of this one's. A shaded class shares it. */
    if (function->wanted && match > METHOD_OVERLOAD &&
        (match != METHOD_RELOCATED || (!hunt->build && !lies_beside(function, hunt->native))))
        match = hunt->build && equals(hunt->matcher.their_class.data, hunt->native->class_name)
                    ? METHOD_SIBLING
                    : METHOD_NONE;
    if (match < METHOD_STRANGER &&
        (match < hunt->best.match || (match == hunt->best.match && function->exported)))
        hunt->best = (struct nearest){match, function};
    return ++hunt->search->effort < MOST_EFFORT;
}

struct nearest search_nearest(struct search *search, const struct native *native,
                              const char *symbol, const struct build *build)
{
    struct hunt hunt = {
        search, native, build, {native->class_name, native->name, symbol}, {METHOD_NONE}};
    EACH_OF_CLASS (function, search->functions, native->class_name)
        if (!consider(&hunt, function))
            break;
    EACH_ENDING_ALIKE (function, search->functions, symbol)
        if (!consider(&hunt, function))
            break;
    method_matcher_free(&hunt.matcher);
    return hunt.best;
}

static struct build *owner_by_functions(const struct search *search, const struct native *native)
{
    struct build *owner = NULL;
    unsigned best = 0;
    EACH_OF_CLASS (function, search->functions, native->class_name) {
        unsigned merit =
            1 + 4u * lies_beside(function, native) + 2u * function->wanted + function->exported;
        owner = merit > best ? function->build->family : owner;
        best = merit > best ? merit : best;
    }
    return owner;
}

/* A class that was renamed or moved: most of its methods are in one library, under another name. */
static struct build *owner_by_near_misses(struct search *search, struct native_class class)
{
    struct build *owner = NULL;
    ptrdiff_t count = 0;
    EACH_NATIVE (native, class) {
        AUTO_FREE char *symbol = memory_need(jni_symbol(native->class_name, native->name));
        const struct function *near = search_nearest(search, native, symbol, NULL).function;
        owner = owner || !near ? owner : near->build->family;
        count += near && near->build->family == owner;
    }
    return 2 * count >= class.end - class.first ? owner : NULL;
}

static bool serves_a_class(const struct build *build)
{
    const struct function *function = build->functions;
    while (function && !function->wanted)
        function = function->next;
    return function != NULL;
}

/*
 * The last library that it loads, if all of them are there. A class for another system may load a
 * library of the same name as this system's, which then serves other classes.
 */
static struct build *owner_by_loads(const struct search *search, const struct native *native)
{
    struct build *owner = NULL;
    EACH_STRING (name, native->loads) {
        AUTO_FREE char *file_name = memory_format("lib%s.so", name);
        const struct build *build = application_provider(search->application, file_name, NULL);
        if (!build || serves_a_class(build))
            return NULL;
        owner = build->family;
    }
    return owner;
}

struct build *search_owner(struct search *search, struct native_class class)
{
    struct build *owner = owner_by_functions(search, class.first);
    owner = owner ? owner : owner_by_near_misses(search, class);
    return owner ? owner : owner_by_loads(search, class.first);
}
