/*
 * The report's tree of processes, their class loaders, and the loaders' libraries, with a count for
 * each outcome. To bound memory, only the first few processes of a program and the first few
 * loaders of a name get their own nodes. The rest share one overflow node.
 */
#pragma once

#include "cli/common/console.h"
#include "cli/trace/record.h"

#define TREE_PIDS 3

enum tree_outcome {
    OUTCOME_LOADED,
    OUTCOME_ALREADY_LOADED,
    OUTCOME_DENIED,
    OUTCOME_CONFLICT,
    OUTCOME_FAILED,
    OUTCOME_PROBED,    /* a failed load that the program expected */
    OUTCOME_RECOVERED, /* a failed load after which another try found the library */
    OUTCOME_FORWARDED, /* a `load_forwarded` record that no `load` record followed */
    OUTCOME_UNFINISHED,
    OUTCOME_OTHER, /* a result that was altered, or that a later release added */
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

extern const struct tree_outcome_info {
    const char *name; /* the key in the JSON report, which matches the trace's `result` */
    const char *text; /* the wording in the text report */
    enum style style;
    const char *problem; /* the kind of problem that it is, or NULL */
} tree_outcomes[OUTCOME_COUNT];

struct tree_times {
    uint64_t count, total_ns, longest_ns;
};

/* A process, a loader or a library. */
struct tree_node {
    struct dict_entry entry;
    struct record *record; /* the node's first record; for a process, its `start` if it has one */
    struct dict children;
    struct dict groups; /* the number of children so far with each program or loader name */
    uint64_t count;     /* the processes, or the overflowed loaders, that the node stands for */
    bool is_overflow, has_many_hosts, has_many_paths;
    int64_t pids[TREE_PIDS];

    /* Only the node of a library uses the remaining members. */
    uint64_t outcomes[OUTCOME_COUNT];
    struct tree_times load, onload;
    bool is_application; /* false for a library of the VM or the system */
};

/* Its children are the processes. */
extern struct tree_node tree_root;

void tree_clear(void);

/* Counts a new process, given its first record, and returns its node. */
struct tree_node *tree_add_process(const struct record *first);

/* Returns the node for the record's library under the record's loader, and adds any that is new. */
struct tree_node *tree_library(struct tree_node *process, const struct record *record);

void tree_add_time(struct tree_times *times, int64_t duration_ns);

/* Merges processes of one program that had the same outcomes. It invalidates pointers to nodes. */
void tree_merge_processes(void);

/* Returns the library's path, with stars for its random parts if the path varied. */
const char *tree_library_path(const struct tree_node *library);

/* Returns whether the library belongs to the VM or the system, and had no problem. */
bool tree_is_uneventful(const struct tree_node *library);
