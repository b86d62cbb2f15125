/* A class loader as the trace names it. It never changes, is counted, and needs no lock. */
#pragma once

#include <stdatomic.h>

#include "lib/base/text.h"

struct loader {
    uint64_t id;
    const char *name;       /* either may be NULL */
    const char *class_name; /* with dots */
    const char *label;      /* "webapp#3" */
    atomic_uint references;
};

/* A loader with the next id and one reference, or NULL. It copies the strings. */
struct loader *loader_new(const char *name, const char *class_name);

/* The boot loader, id 0. */
struct loader *loader_boot(void);

/* Both accept NULL. */
struct loader *loader_hold(struct loader *loader);
void loader_drop(struct loader *loader);

/* Accepts NULL too. */
const char *loader_label(const struct loader *loader);

/*
 * "com.example.Foo (loader webapp#3)", or as much of it as is known, for the caller to free; or
 * NULL.
 */
char *loader_describe_requester(const char *class_name, const struct loader *loader);
