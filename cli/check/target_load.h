/*
 * Does what a target's dynamic linker would do for System.load of one build: finds the
 * dependencies, checks each file, and binds the symbols. It lists every fault, so that waiving one
 * hides no other.
 */
#pragma once

#include "cli/jar/application.h"

struct target_load {
    const struct application *application;
    const struct target *target;
    struct loaded_build {
        struct build *build;
        size_t parent; /* the index of the file that needs it; the first file has its own */
    } * files;
    size_t file_count;
    struct load_fault {
        struct finding finding; /* its `path` is that of the file with the fault */
        const char *needed;     /* the dependency that the fault is about, or NULL */
    } * faults;
    size_t fault_count;

    /* The remaining members are private to target_load.c. */
    uint64_t number;
    const struct build *current;         /* the file that is being checked */
    const struct build *first_preloaded; /* of the files that only their SONAME leads to */
    size_t preloaded_count;
    unsigned base_libraries;
    bool lacks_dependency, lacks_symbol, skips_settled;
};

/* Simulates the load of `build`. The faults of builds that are settled already are left out. */
struct target_load target_load_run(const struct application *application,
                                   const struct target *target, struct build *build);
void target_load_free(struct target_load *load);
