/* A class loader as the trace names it. A loader is immutable, reference-counted and lock-free. */
#pragma once

#include <stdatomic.h>

#include "lib/base/text_buffer.h"

struct loader {
    uint64_t id;
    const char *name;       /* the loader's own name, or NULL */
    const char *class_name; /* the binary name, such as "java.net.URLClassLoader", or NULL */
    const char *label;      /* the name in messages, such as "webapp#3" */
    atomic_uint references;
};

/* Returns a loader with the next id, one reference and copies of the strings, or NULL. */
struct loader *loader_new(const char *name, const char *class_name);

/* Returns the boot loader, whose id is 0. */
struct loader *loader_boot(void);

/* Add or release a reference. Both functions accept NULL. */
struct loader *loader_retain(struct loader *loader);
void loader_release(struct loader *loader);

/* Returns the label of `loader`, or "an unknown loader" for NULL. */
const char *loader_label(const struct loader *loader);

/* Returns the known parts of "com.example.Foo (loader webapp#3)" as a string to free, or NULL. */
char *loader_describe_requester(const char *class_name, const struct loader *loader);
