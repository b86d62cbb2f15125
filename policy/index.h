/*
 * The rules as a tree. A rule is a way down from a root: one edge for each component of its
 * directory, then one for each other field that it has, in the order of `enum field`. Edges are
 * found by hash, so a look-up never meets the rules that go another way. Built by one thread, then
 * only read.
 */
#pragma once

#include <stdbool.h>

#include "lib/base/table.h"
#include "policy/arena.h"

enum field {
    FIELD_DIR,
    FIELD_FILE,     /* an edge for the file's name, after those for its directory */
    FIELD_VERSIONS, /* the same, in a rule with "versions" */
    FIELD_NAME,
    FIELD_CLASS,
    FIELD_LOADER,
    FIELD_SHA256,
    FIELD_COUNT,
};

struct rule {
    size_t number; /* its place in its list */
    const char *label;
    bool pinned;
};

struct node {
    const struct rule *rule;                 /* the first that ends here */
    const struct rule *through[FIELD_COUNT]; /* the first that goes on by an edge of each field */
    struct shape *shapes;
};

struct index {
    struct arena arena;
    struct table edges;
};

/*
 * Takes `rule` one step down from `from`, by an edge that is `length` bytes of `text`; a `*` in it
 * is a wildcard if `glob`. Rules come in the order of the file. NULL without memory, or if `from`
 * is.
 */
struct node *index_extend(struct index *index, struct node *from, const struct rule *rule,
                          enum field field, const char *text, size_t length, bool glob);

/* `rest` is what follows the value in the caller's string. */
typedef void index_visitor(void *context, const struct node *node, const char *rest);

/*
 * Takes the edges of `from` that match `length` bytes of `value`. The node behind each glob goes to
 * `visit`. The one behind a literal is returned, or NULL, so that a long path needs no deep stack.
 */
const struct node *index_follow(const struct index *index, const struct node *from,
                                enum field field, const char *value, size_t length,
                                index_visitor *visit, void *context);

void index_free(struct index *index);
