/*
 * Collects the native methods and libraries of a set of archives, directories and files. All its
 * memory belongs to the application, and is valid until application_free.
 */
#pragma once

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

/* Set the first two members, and zero the rest. The structure must not move. */
struct application {
    struct finding_sink problems; /* receives the causes "damaged", "unreadable" and "not_elf" */
    bool with_methods;            /* read classes too, index JNI functions, and group the builds */

    struct declared_method *methods; /* sorted by class, container and name, with no duplicates */
    size_t method_count, method_bytes;
    struct build *builds, **builds_end; /* in the order of the inputs */
    size_t build_count;
    struct table by_symbol, by_class, by_ending; /* three indexes of all JNI functions */
    uint64_t comparisons; /* names compared so far, to limit the time of method_search.c */
    struct walk walk;
};

#define EACH_BUILD(item, application)                                                              \
    for (struct build * (item) = (application)->builds; (item); (item) = (item)->next)

/* Loops over the exported JNI functions named `name`, in all builds. */
#define EACH_EXPORT(item, application, name)                                                       \
    EACH_WITH_HASH (struct build_function, item, by_symbol, &(application)->by_symbol,             \
                    table_hash_string(name))                                                       \
        if (strcmp((item)->symbol, name) == 0)

/* Loops over the JNI functions for a class, whose name has dots. Only hashes are compared. */
#define EACH_OF_CLASS(item, application, name)                                                     \
    EACH_WITH_HASH (struct build_function, item, by_class, &(application)->by_class,               \
                    table_hash_string(name))

/* The native methods of one class in one container, as a slice of the application's `methods`. */
struct class_methods {
    struct declared_method *first, *end;
};

#define EACH_NATIVE(item, class)                                                                   \
    for (struct declared_method * (item) = (class).first; (item) < (class).end; (item)++)

/* Reads the NULL-terminated list of inputs. */
void application_read(struct application *application, char *const *paths);

/* Advances `class`, which starts as {0}, to the next class. Returns false after the last. */
bool application_next_class(const struct application *application, struct class_methods *class);

/* Compares two declared methods for qsort, in the order of `methods`. */
int application_compare_methods(const void *first, const void *second);

/* Returns a symbol's key in `by_ending`: a hash of the last three letters of the method's name. */
uint64_t application_hash_ending(const char *symbol);

/* Tells whether the inputs had no class and no library. */
bool application_is_empty(const struct application *application);

/* Returns the first build that satisfies the dependency `name` on `platform`, or on any if NULL. */
struct build *application_provider(const struct application *application, const char *name,
                                   const struct platform *platform);

void application_free(struct application *application);
