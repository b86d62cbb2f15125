/*
 * Process, loader, library, with counts in place of repeats. The first few processes of a program,
 * and the first few loaders of a name, get branches of their own; the rest share one, the crowd.
 */
#pragma once

#include "cli/common/console.h"
#include "cli/report/problems.h"

enum tree_outcome {
    OUTCOME_LOADED,
    OUTCOME_ALREADY_LOADED,
    OUTCOME_DENIED,
    OUTCOME_CONFLICT,
    OUTCOME_FAILED,
    OUTCOME_PROBED,    /* failed as a matter of course */
    OUTCOME_RECOVERED, /* failed, and the next try found the library */
    OUTCOME_FORWARDED, /* and no `load` followed */
    OUTCOME_UNFINISHED,
    OUTCOME_OTHER, /* altered, or from a later release */
    OUTCOME_WOULD_DENY,
    OUTCOME_WOULD_CONFLICT,
    OUTCOME_ONLOAD_OK,
    OUTCOME_ONLOAD_ABSENT,
    OUTCOME_ONLOAD_JNI_ERR,
    OUTCOME_ONLOAD_BAD_VERSION,
    OUTCOME_ONLOAD_EXCEPTION,
    OUTCOME_ONLOAD_UNFINISHED,
    OUTCOME_ONLOAD_OTHER,
    OUTCOME_UNLOADED,
    OUTCOME_COUNT,
};

extern const struct tree_outcome_traits {
    const char *name; /* in JSON; for a result that a trace can have, also the trace's word */
    const char *words;
    enum style style;
    enum problem_kind problem;
} tree_outcomes[OUTCOME_COUNT];

struct tree_times {
    uint64_t count;
    uint64_t total_ns;
    uint64_t longest_ns;
};

/* Its key starts with the shape of its path. */
struct tree_library {
    struct branch branch;
    uint64_t outcomes[OUTCOME_COUNT];
    struct tree_times load, onload; /* of loads that opened the file, and functions that ran */
    bool many_paths;
    bool own; /* the application's, rather than the VM's or the system's */
};

struct tree_loader {
    struct branch branch;
    struct record_loader loader; /* a crowd has no id */
    bool plain;                  /* stands for loads that no loader owns */
    bool crowd;
    uint64_t count;   /* of a crowd's loaders */
    size_t separated; /* from this crowd */
};

enum {
    TREE_PIDS = 3
};

struct tree_process {
    struct branch branch; /* its example is the `start` record, if there was one */
    uint64_t count;       /* 0 once merged into another */
    int64_t pids[TREE_PIDS];
    size_t separated;
    bool many_hosts;
};

/* Counts a new process, given its first record. */
struct tree_process *tree_add_process(struct branches *all, const struct record *first);

/* For a `start` record that was not its process's first. */
void tree_name_process(struct tree_process *process, const struct record *start);

/* The branch for the record's loader and file. */
struct tree_library *tree_library(struct branches *all, struct tree_process *process,
                                  const struct origin *origin, const struct record *record);

void tree_add_time(struct tree_times *times, int64_t duration_ns);

/* Joins the processes that did the same. Nothing may be added afterwards. */
void tree_merge_alike(struct branches *all);

/* The path, or its shape if it was not always the same. */
const char *tree_library_path(const struct tree_library *library);

/* Whether this is the VM's or the system's library, and nothing went wrong with it. */
bool tree_is_uneventful(const struct tree_library *library);
