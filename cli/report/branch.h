/* Nodes that are found by parent and key, and listed in the order in which they first counted. */
#pragma once

#include "cli/report/recent.h"
#include "cli/trace/record.h"

/* The process that wrote a record. */
struct origin {
    uint64_t identity; /* differs between processes that share a pid */
    int64_t pid;
    char host[65]; /* empty if unknown */
};

/* The first member of the caller's structure. */
struct branch {
    struct table_node node;
    struct branch *parent;
    struct branch *first_child, *last_child, *next; /* the listed ones */
    struct branch *made_before;
    size_t made_children;
    struct record *example; /* a copy of the record that made this branch */
    char *key;
    size_t key_length;
    bool listed;
};

/* Owns the branches. Set the size and capacity of `counted`, and zero the rest. */
struct branches {
    struct branch root;
    struct recent counted; /* for branches_count_once */
    struct table table;
    struct branch *newest;
    struct text key; /* for the next branch_find or branch_make */
};

// NOLINTBEGIN(bugprone-macro-parentheses): a declaration cannot take them
#define EACH_CHILD(type, child, parent)                                                            \
    for (type *child = (type *)(parent)->first_child; child; child = (type *)child->branch.next)
// NOLINTEND(bugprone-macro-parentheses)

/* Building the key, after text_clear. The fields may be NULL. */
void branch_key_add(struct branches *all, const char *field);
void branch_key_add_shape(struct branches *all, const char *path);
void branch_key_add_number(struct branches *all, int64_t number);
void branch_key_copy(struct branches *all, const struct branch *branch);

void *branch_find(const struct branches *all, const struct branch *parent);

/* A zeroed structure of `size` bytes. It is not yet among its parent's listed children. */
void *branch_make(struct branches *all, struct branch *parent, size_t size,
                  const struct record *example);

/* Lists the branch and its ancestors, if they are not listed. */
void branch_list(struct branch *branch);

/* 1 if this process has not lately been counted for `what`, else 0. */
int branches_count_once(struct branches *all, const struct origin *origin, uint64_t what);

void branches_free(struct branches *all);
