/*
 * Does what a target's dynamic linker would do for System.load of one build: finds the
 * dependencies, checks each file, and binds the symbols. It lists every fault, so that waiving one
 * hides no other.
 */
#pragma once

#include "cli/check/app_check.h"

struct target_load {
    struct app_check *check;
    const struct target *target;
    struct build **files; /* each comes after the file that needs it */
    size_t file_count;
    struct load_fault {
        struct subject subject;
        struct finding finding;
    } * faults;
    size_t fault_count, unwaived_count;

    /* The remaining members are private to target_load.c and the linkers. */
    uint64_t number;
    size_t index;       /* in `files` of the file that is being examined */
    struct build *file; /* that file */
    const char *needed; /* the dependency of it that is being searched for, or NULL */
    const struct build *first_preloaded; /* of the files that only their SONAME leads to */
    size_t preloaded_count;
    unsigned base_libraries;
    struct text system_libraries; /* Android's, each with a space after it */
    unsigned android_level;       /* the newest that one of those needs */
    bool lacks_dependency, lacks_symbol;
};

/* The steps in which the linkers of Linux and Android differ. The first two examine `file`. */
struct target_linker {
    void (*add_dependency)(struct target_load *load, const char *name);
    void (*check_file)(struct target_load *load);
    void (*check_whole)(struct target_load *load); /* or NULL */
};

extern const struct target_linker linux_linker, android_linker;

/* Simulates the load of `build`. The faults of builds that are settled already are left out. */
struct target_load target_load_run(struct app_check *check, const struct target *target,
                                   const struct target_linker *linker, struct build *build);
void target_load_free(struct target_load *load);

/* The rest is for the linkers. This adds a dependency of `file` to `files`, unless it is there. */
void target_load_add_file(struct target_load *load, struct build *build);

/* Adds a fault of `file`, whose path goes in front of the message. NO_FINDING is ignored. */
void target_load_add(struct target_load *load, struct finding found);
#define target_load_fail(load, ...) target_load_add(load, failure_of(__VA_ARGS__))
#define target_load_note(load, ...) target_load_add(load, remark_of(__VA_ARGS__))

/* Returns another file of the load that defines an import of `file`, or NULL. */
struct build *target_load_definition(const struct target_load *load,
                                     const struct link_import *import);
