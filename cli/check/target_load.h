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

    /* The remaining members are private to target_load.c and the linkers. */
    const struct target_linker *linker;
    uint64_t number;
    const struct build *current;         /* the file that is being checked */
    const struct build *first_preloaded; /* of the files that only their SONAME leads to */
    size_t preloaded_count;
    unsigned base_libraries;
    struct text system_libraries; /* Android's, each with a space after it */
    unsigned android_level;       /* the newest that one of those needs */
    bool lacks_dependency, lacks_symbol, skips_settled;
};

/* The steps in which the linkers of Linux and Android differ. `index` is a place in `files`. */
struct target_linker {
    void (*add_dependency)(struct target_load *load, size_t index, const char *name);
    /* What is sent to `sink` becomes a fault of the file. */
    void (*check_file)(struct target_load *load, size_t index, struct finding_sink sink);
    void (*check_whole)(struct target_load *load); /* or NULL */
};

extern const struct target_linker linux_linker, android_linker;

/* Simulates the load of `build`. The faults of builds that are settled already are left out. */
struct target_load target_load_run(const struct application *application,
                                   const struct target *target, const struct target_linker *linker,
                                   struct build *build);
void target_load_free(struct target_load *load);

/* The rest is for the linkers. This adds a build to `files`, unless it is there. */
void target_load_add_file(struct target_load *load, struct build *build, size_t parent);

/* Adds a fault of `build`, whose path goes in front of the message. */
void target_load_add_fault(struct target_load *load, const struct build *build, const char *needed,
                           struct finding found);

/* Returns another file of the load that defines an import of `files[index]`, or NULL. */
struct build *target_load_definition(const struct target_load *load, size_t index,
                                     const struct link_import *import);
