/* Nodes that are found by parent and key, and listed in the order in which they first counted. */
#pragma once

#include "cli/trace/record.h"
#include "lib/base/table.h"

/* The first member of the caller's structure. A root is just {0}. */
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

/* Owns the branches. Start from {0}. */
struct branches {
    struct table table;
    struct branch *newest;
    struct text key; /* for the next branch_find or branch_make */
};

// NOLINTBEGIN(bugprone-macro-parentheses): a declaration cannot take them
#define EACH_CHILD(type, child, parent)                                                            \
    for (type *child = (type *)(parent)->first_child; child; child = (type *)child->branch.next)
// NOLINTEND(bugprone-macro-parentheses)

/* Building the key. The fields may be NULL. */
void branch_key_clear(struct branches *all);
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

void branches_free(struct branches *all);
