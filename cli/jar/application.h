/*
 * Collects the native methods and libraries of a set of archives, directories and files. All its
 * memory belongs to the application, and is valid until application_free.
 */
#pragma once

#include "cli/jar/android_contents.h"
#include "cli/jar/build_index.h"
#include "cli/jar/platform_build.h"

enum binding {
    BINDING_NO_LIBRARY,
    BINDING_BOUND,
    BINDING_UNKNOWN,
    BINDING_MISSING,
};

/* A native method that a class declares. */
struct declared_method {
    const struct source *container; /* of the class; NULL if the class file is itself an input */
    const char *container_path;     /* without a container, the class file's path */
    const char *class_name, *name, *descriptor;
    const char *loads; /* the class's System.loadLibrary arguments, NUL-separated */
    enum binding binding;
    const struct build *registrar; /* the build most likely to call RegisterNatives, or NULL */
};

/* Set the first five members, and zero the rest. The structure must not move. */
struct application {
    struct finding_sink problems; /* receives the causes "damaged", "unreadable" and "not_elf" */
    bool with_methods;            /* read classes too, index JNI functions, and group the builds */
    unsigned with_facts;          /* as for build_read */
    struct android_contents *android; /* if the inputs are the packages of an Android app */
    struct text *packages;            /* as in the walk */

    struct declared_method *methods; /* sorted by class, container and name, with no duplicates */
    size_t method_count, method_bytes;
    struct build *builds, **builds_end; /* in the order of the inputs */
    size_t build_count;
    struct build *unselected; /* the other libraries of an archive whose entry is an input */
    struct dict index;
    uint64_t comparisons; /* names compared so far, to limit the time of method_search.c */
    struct walk walk;
};

#define EACH_BUILD(item, application)                                                              \
    for (struct build * (item) = (application)->builds; (item); (item) = (item)->next)

/* The native methods of one class in one container, as a slice of the application's `methods`. */
struct class_methods {
    struct declared_method *first, *end;
};

#define EACH_NATIVE(item, class)                                                                   \
    for (struct declared_method * (item) = (class).first; (item) < (class).end; (item)++)

/* Reads the NULL-terminated list of inputs, and what their manifests add to the class path. */
void application_read(struct application *application, char *const *paths);

/* Advances `class`, which starts as {0}, to the next class. Returns false after the last. */
bool application_next_class(const struct application *application, struct class_methods *class);

/* Compares two declared methods for qsort, in the order of `methods`. */
int application_compare_methods(const void *first, const void *second);

/* The last three letters of the method's name in a symbol, by which near misses are found. */
struct name_ending {
    char letters[4];
};
struct name_ending application_ending(const char *symbol);

/* Tells whether the inputs had no class and no library. */
bool application_is_empty(const struct application *application);

/* Resolves a path against a build's directory, on disk or in its archive. The caller frees it. */
char *application_place(const struct build *build, const char *relative);

/*
 * Returns a build for `platform` that has `name` as its file name, SONAME or place, preferring the
 * container of `user`. If `user` and `platform` are NULL, any platform will do.
 */
struct build *application_provider(const struct application *application, const char *name,
                                   const struct build *user, const struct platform *platform);

/* Tells whether a library has no JNI functions and others depend on it. */
bool application_loads_as_dependency(const struct application *application, struct build *group);

/* Returns a build's scope for the index: its container if that has native methods, or else NULL. */
const struct source *application_scope_of(const struct build *build);

void application_free(struct application *application);
