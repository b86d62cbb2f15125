/* The native methods and libraries of some archives, directories and files, taken together. */
#pragma once

#include "cli/jar/build.h"
#include "cli/jar/walk.h"
#include "lib/formats/class_file.h"

enum binding {
    BINDING_NO_LIBRARY,
    BINDING_BOUND,
    BINDING_UNKNOWN,
    BINDING_MISSING,
};

struct native {
    const struct source *holder; /* of its class; NULL for a class that was named */
    const char *holder_path;     /* or else the class's own */
    const char *class_name, *name, *descriptor;
    const char *loads; /* its class's; see class_file.h */
    enum binding binding;
    const struct build *registrar; /* BINDING_UNKNOWN: the likeliest to register it, or NULL */
};

/* Set the first two, and zero the rest. It must not move. */
struct application {
    struct finding_sink troubles; /* the walk's, and "not_elf" */
    bool with_natives;

    struct native *natives; /* by class, holder and name; each once */
    size_t native_count;
    struct build *builds; /* in the order of the inputs */
    size_t build_count;
    struct walk walk;

    struct build **end;
    size_t native_room, native_bytes;
    struct class_file class;
};

#define EACH_BUILD(item, application)                                                              \
    for (struct build * (item) = (application)->builds; (item); (item) = (item)->next)

/* `paths` ends in NULL. Exits without memory. */
void application_read(struct application *application, char *const *paths);

/* The order of `natives`, for qsort. */
int application_compare_natives(const void *first, const void *second);

/* Whether there was no class and no library. */
bool application_is_empty(const struct application *application);

/* The first judged build that answers to a dependency's name on `platform`, or on any if NULL. */
struct build *application_provider(const struct application *application, const char *name,
                                   const struct platform *platform);

void application_free(struct application *application);
