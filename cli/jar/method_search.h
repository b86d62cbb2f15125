/* Finds the library that implements a class, and the closest match for a missing JNI function. */
#pragma once

#include "cli/jar/application.h"
#include "lib/evidence/method_match.h"

struct nearest_function {
    enum method_match match;
    const struct build_function *function; /* NULL if `match` is METHOD_NONE */
};

/*
 * Returns the function in `build` that is closest to `symbol`, the method's short JNI name. If
 * `build` is NULL, searches all builds, but skips the functions of other declared methods.
 */
struct nearest_function method_search_nearest(struct application *application,
                                              const struct declared_method *method,
                                              const char *symbol, const struct build *build);

/* Returns a build that lists the method for RegisterNatives and names its class, or NULL. */
struct build *method_search_registrar(const struct application *application,
                                      const struct declared_method *method);

/* Returns the group of builds that implements the class, or is meant to; NULL if there is none. */
struct build *method_search_library(struct application *application, struct class_methods class);
