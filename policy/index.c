/*
 * A literal edge is hashed by its text. A glob is hashed by its anchors, the bytes before its first
 * `*` and after its last. Each node lists the lengths of its globs' anchors as shapes, and a
 * look-up cuts the value to each shape in turn.
 */
#include "policy/index.h"

#include <string.h>
#include <sys/param.h>

#include "lib/base/glob.h"

enum {
    LONGEST_ANCHOR = 48, /* bounds the shapes of a node */
    MOST_COMPARED = 16,
};

struct shape {
    struct shape *next;
    uint64_t signs; /* of its globs: turns most values away before they are hashed */
    enum field field;
    uint8_t head;
    uint8_t tail;
};

struct edge {
    struct table_node link;
    const struct node *from;
    const struct shape *shape; /* NULL for a literal */
    struct node to;
    enum field field;
    uint32_t length;
    char text[];
};

static uint64_t hash_edge(const struct node *from, enum field field, const struct shape *shape,
                          const char *text, size_t length)
{
    if (!shape)
        return table_hash_number(((uintptr_t)from + field) ^ table_hash_bytes(text, length));
    uint64_t hash = table_hash_number((uintptr_t)shape ^ table_hash_bytes(text, shape->head));
    return table_hash_number(hash ^ table_hash_bytes(text + length - shape->tail, shape->tail));
}

/* One bit, chosen by the innermost byte of each anchor. */
static uint64_t sign_of(const struct shape *shape, const char *text, size_t length)
{
    unsigned head = shape->head ? (unsigned char)text[shape->head - 1] : 0;
    unsigned tail = shape->tail ? (unsigned char)text[length - shape->tail] : 0;
    return (uint64_t)1 << (head + 5 * tail) % 64;
}

static const struct shape *add_shape(struct index *index, struct node *from, enum field field,
                                     const char *text, size_t length)
{
    const char *first_star = memchr(text, '*', length);
    const char *last_star = memrchr(text, '*', length);
    uint8_t head = (uint8_t)MIN(first_star - text, LONGEST_ANCHOR);
    uint8_t tail = (uint8_t)MIN(text + length - 1 - last_star, LONGEST_ANCHOR);
    struct shape *shape = from->shapes;
    while (shape && (shape->field != field || shape->head != head || shape->tail != tail))
        shape = shape->next;
    if (!shape && (shape = arena_allocate(&index->arena, sizeof *shape))) {
        *shape = (struct shape){.next = from->shapes, .field = field, .head = head, .tail = tail};
        from->shapes = shape;
    }
    if (shape)
        shape->signs |= sign_of(shape, text, length);
    return shape;
}

/* Thousands of globs may share their anchors. A twin edge is harmless; quadratic time is not. */
static inline struct node *find_edge(const struct index *index, uint64_t hash,
                                     const struct node *from, enum field field,
                                     const struct shape *shape, const char *text, size_t length)
{
    size_t compared = 0;
    EACH_WITH_HASH (struct edge, edge, link, &index->edges, hash) {
        if (edge->from == from && edge->field == field && edge->shape == shape &&
            edge->length == length && memcmp(edge->text, text, length) == 0)
            return &edge->to;
        if (shape && ++compared == MOST_COMPARED)
            break;
    }
    return NULL;
}

struct node *index_extend(struct index *index, struct node *from, const struct rule *rule,
                          enum field field, const char *text, size_t length, bool glob)
{
    if (!from)
        return NULL;
    if (!from->through[field])
        from->through[field] = rule;
    const struct shape *shape = NULL;
    if (glob && memchr(text, '*', length) && !(shape = add_shape(index, from, field, text, length)))
        return NULL;
    uint64_t hash = hash_edge(from, field, shape, text, length);
    struct node *known = find_edge(index, hash, from, field, shape, text, length);
    if (known)
        return known;

    struct edge *edge = arena_allocate(&index->arena, sizeof *edge + length + 1);
    if (!edge)
        return NULL;
    *edge = (struct edge){.from = from, .shape = shape, .field = field, .length = (uint32_t)length};
    memcpy(edge->text, text, length);
    table_insert(&index->edges, &edge->link, hash);
    return &edge->to;
}

const struct node *index_follow(const struct index *index, const struct node *from,
                                enum field field, const char *value, size_t length,
                                index_visitor *visit, void *context)
{
    for (const struct shape *shape = from->shapes; shape; shape = shape->next) {
        if (shape->field != field || (size_t)shape->head + shape->tail > length ||
            !(shape->signs & sign_of(shape, value, length)))
            continue;
        uint64_t hash = hash_edge(from, field, shape, value, length);
        EACH_WITH_HASH (const struct edge, edge, link, &index->edges, hash)
            if (edge->shape == shape && glob_match_bytes(edge->text, value, length))
                visit(context, &edge->to, value + length);
    }
    uint64_t hash = hash_edge(from, field, NULL, value, length);
    return find_edge(index, hash, from, field, NULL, value, length);
}

void index_free(struct index *index)
{
    table_free(&index->edges);
    arena_free(&index->arena);
}
