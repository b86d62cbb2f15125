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

/* One search for the function that is closest to a method's. */
struct nearest_search {
    struct application *application;
    const struct declared_method *method;
    const struct build *build; /* the only build to search, or NULL */
    struct method_matcher matcher;
    struct nearest_function best;
};

/* Updates the best match. Returns false once the time for all searches is used up. */
static bool compare_function(struct nearest_search *search, const struct build_function *function)
{
    const struct declared_method *method = search->method;
    struct nearest_function *best = &search->best;
    enum method_match match = method_match(&search->matcher, function->symbol);
    /* Another declared method's function is not a near miss, except for a shaded class. */
    if (function->declared && match > METHOD_OVERLOAD &&
        (match != METHOD_RELOCATED || (!search->build && !in_same_container(function, method))))
        match = search->build && equals(search->matcher.their_class.data, method->class_name)
                    ? METHOD_SAME_CLASS
                    : METHOD_NONE;
    if (match < METHOD_UNRELATED &&
        (match < best->match || (match == best->match && function->exported)))
        *best = (struct nearest_function){match, function};
    return ++search->application->comparisons < MAX_COMPARISONS;
}

/* Most near misses under another class's name keep the last letters of the method's name. */
static void search_build(struct nearest_search *search, const struct build *build)
{
    EACH_OF_CLASS (function, build, search->method->class_name)
        if (!compare_function(search, function))
            break;
    struct name_ending ending = application_ending(search->matcher.symbol);
    EACH_WITH_HASH (struct build_function, function, by_ending, &build->by_ending,
                    table_hash_string(ending.letters))
        if (!compare_function(search, function))
            break;
}

struct nearest_function method_search_nearest(struct application *application,
                                              const struct declared_method *method,
                                              const char *symbol, const struct build *build)
{
    struct nearest_search search = {
        application, method, build, {method->class_name, method->name, symbol}, {METHOD_NONE}};
    struct name_ending ending = application_ending(symbol);
    if (build)
        search_build(&search, build);
    /* A library packaged with its own native classes is not a candidate for another archive's. */
    const struct source *scopes[] = {NULL, method->container};
    for (size_t i = 0; !build && i < COUNT_OF(scopes); i++) {
        struct build_list alike = build_index_recent(
            &application->index, (struct build_key){KEY_ENDING, ending.letters, scopes[i]});
        EACH_LISTED (other, alike)
            search_build(&search, other);
    }
    method_matcher_free(&search.matcher);
    return search.best;
}

/* Finds a library with functions for the class, preferring one in the class's own container. */
static struct build *library_by_functions(const struct application *application,
                                          const struct declared_method *method)
{
    struct build_key key = {KEY_CLASS, method->class_name, method->container};
    struct build_list builds = build_index_recent(&application->index, key);
    if (builds.count == 0)
        builds = build_index_recent(&application->index, (struct build_key){KEY_CLASS, key.text});
    struct build *library = NULL;
    unsigned best = 0;
    EACH_LISTED (build, builds) {
        EACH_OF_CLASS (function, build, method->class_name) {
            unsigned score = 1 + 2u * function->declared + function->exported;
            library = score > best ? build->group : library;
            best = score > best ? score : best;
        }
    }
    return library;
}

struct build *method_search_registrar(const struct application *application,
                                      const struct declared_method *method)
{
    AUTO_FREE char *entry = memory_format("%s%s", method->name, method->descriptor);
    struct build_list listers =
        build_index_recent(&application->index, (struct build_key){KEY_EXPORT, entry});
    EACH_LISTED (build, listers)
        if (build_names_class(build, method->class_name))
            return build;
    return NULL;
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
        build = application_provider(application, file_name, NULL, NULL);
        if (!build || !build->group)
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
    EACH_NATIVE (method, class) {
        const struct build *registrar =
            library ? NULL : method_search_registrar(application, method);
        library = registrar ? registrar->group : library;
    }
    library = library ? library : library_by_near_misses(application, class);
    return library ? library : library_by_loads(application, class.first);
}
