/* Which library is meant for a class, and what a build has in place of a method's function. */
#pragma once

#include "cli/jar/families.h"
#include "lib/diagnosis/method_match.h"

/* The native methods of one class in one holder. */
struct native_class {
    struct native *first, *end;
};

#define EACH_NATIVE(item, class)                                                                   \
    for (struct native * (item) = (class).first; (item) < (class).end; (item)++)

/* Start from {0}. False after the last. */
bool search_next_class(const struct application *application, struct native_class *class);

struct search {
    const struct application *application;
    const struct functions *functions;
    uint64_t effort; /* past a limit, the search is content with less near a miss */
};

/* Marks the functions that some class wants, which the other two rely on. */
struct search search_begin(const struct application *application,
                           const struct functions *functions);

/* The family that has, or is meant to have, the class's functions; NULL if none is there. */
struct build *search_owner(struct search *search, struct native_class class);

struct nearest {
    enum method_match match;
    const struct function *function; /* NULL with METHOD_NONE */
};

/* `symbol` is the method's short one. With no `build`, among those that no class wants. */
struct nearest search_nearest(struct search *search, const struct native *native,
                              const char *symbol, const struct build *build);
