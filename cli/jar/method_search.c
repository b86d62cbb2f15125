#include "cli/jar/method_search.h"

#include "cli/common/memory.h"
#include "lib/formats/jni_names.h"

enum {
    MAX_COMPARISONS = 4000000 /* a few seconds' work; past it, a search takes its first candidate */
};

static bool in_same_container(const struct build_function *function,
                              const struct declared_method *method)
{
    return function->build->source->container == method->container;
}

/* Updates `*best` if `function` is a closer match. Returns false if it is not a candidate. */
static bool compare_function(struct method_matcher *matcher, const struct declared_method *method,
                             const struct build *build, const struct build_function *function,
                             struct nearest_function *best)
{
    const struct source *container = function->build->source->container;
    /* A library packaged with its own native classes is not a candidate for another archive's. */
    if (build ? function->build != build
              : container && container->has_methods && container != method->container)
        return false;
    enum method_match match = method_match(matcher, function->symbol);
    /* Another declared method's function is not a near miss, except for a shaded class. */
    if (function->declared && match > METHOD_OVERLOAD &&
        (match != METHOD_RELOCATED || (!build && !in_same_container(function, method))))
        match = build && equals(matcher->their_class.data, method->class_name) ? METHOD_SAME_CLASS
                                                                               : METHOD_NONE;
    if (match < METHOD_UNRELATED &&
        (match < best->match || (match == best->match && function->exported)))
        *best = (struct nearest_function){match, function};
    return true;
}

struct nearest_function method_search_nearest(struct application *application,
                                              const struct declared_method *method,
                                              const char *symbol, const struct build *build)
{
    struct method_matcher matcher = {method->class_name, method->name, symbol};
    struct nearest_function best = {METHOD_NONE};
    EACH_OF_CLASS (function, application, method->class_name)
        if (compare_function(&matcher, method, build, function, &best) &&
            ++application->comparisons >= MAX_COMPARISONS)
            break;
    /* Most near misses under another class's name keep the last letters of the method's name. */
    EACH_WITH_HASH (struct build_function, function, by_ending, &application->by_ending,
                    application_hash_ending(symbol))
        if (compare_function(&matcher, method, build, function, &best) &&
            ++application->comparisons >= MAX_COMPARISONS)
            break;
    method_matcher_free(&matcher);
    return best;
}

/* Finds a library with functions for the class, preferring one in the class's own container. */
static struct build *library_by_functions(const struct application *application,
                                          const struct declared_method *method)
{
    struct build *library = NULL;
    unsigned best = 0;
    EACH_OF_CLASS (function, application, method->class_name) {
        unsigned score = 1 + 4u * in_same_container(function, method) + 2u * function->declared +
                         function->exported;
        library = score > best ? function->build->group : library;
        best = score > best ? score : best;
    }
    return library;
}

/* Finds the library of a renamed or moved class: one with near misses for half of its methods. */
static struct build *library_by_near_misses(struct application *application,
                                            struct class_methods class)
{
    struct build *library = NULL;
    ptrdiff_t count = 0;
    EACH_NATIVE (method, class) {
        AUTO_FREE char *symbol = memory_require(jni_symbol(method->class_name, method->name));
        const struct build_function *near =
            method_search_nearest(application, method, symbol, NULL).function;
        library = library || !near ? library : near->build->group;
        count += near && near->build->group == library;
    }
    return 2 * count >= class.end - class.first ? library : NULL;
}

/*
 * Finds the last library that the class passes to System.loadLibrary. Returns NULL if any of them
 * is absent or implements another class, because a class for Windows, say, may load a library that
 * has the same name as an unrelated one for Linux.
 */
static struct build *library_by_loads(const struct application *application,
                                      const struct declared_method *method)
{
    const struct build *build = NULL;
    EACH_STRING (name, method->loads) {
        AUTO_FREE char *file_name = memory_format("lib%s.so", name);
        build = application_provider(application, file_name, NULL);
        if (!build)
            return NULL;
        for (const struct build_function *own = build->functions; own; own = own->next)
            if (own->declared)
                return NULL;
    }
    return build ? build->group : NULL;
}

struct build *method_search_library(struct application *application, struct class_methods class)
{
    struct build *library = library_by_functions(application, class.first);
    library = library ? library : library_by_near_misses(application, class);
    return library ? library : library_by_loads(application, class.first);
}
