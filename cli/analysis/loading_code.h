/* Learns how an application finds its native library, from its classes' names and strings. */
#pragma once

#include "cli/analysis/class_path.h"

struct loading_code {
    const char *jar; /* the JAR or directory with the classes, or NULL */
    bool unpacks;    /* a class reads a resource that seems to be a library, and one writes files */
    bool reads_arch; /* a class reads os.arch */
    bool has_spelling; /* a class has the given spelling of a processor */
};

/* Returns a library that fits this machine and exports `symbol` for a class, or NULL. */
struct bundled_library *bundled_by_symbol(struct class_path *class_path, const char *symbol,
                                          const char *class_name);

/* Returns the library that is packed with a class, preferring one that fits; or NULL. */
struct bundled_library *bundled_by_class(struct class_path *class_path, const char *class_name);

/*
 * Reads the classes near `class_name`, in its own JAR. If that name is NULL, reads those of the JAR
 * that has `library`. `spelling` may be NULL.
 */
struct loading_code loading_code_read(struct class_path *class_path, const char *class_name,
                                      const struct bundled_library *library, const char *spelling);
