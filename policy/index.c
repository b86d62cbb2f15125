/*
 * A literal edge is hashed by its text. A glob is hashed by its anchors, the bytes before its first
 * `*` and after its last. Each node lists the lengths of its globs' anchors as shapes, and a
 * look-up cuts the value to each shape in turn.
 */
#include "policy/index.h"

#include <string.h>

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

static uint8_t anchor_length(ptrdiff_t length)
{
    return length < LONGEST_ANCHOR ? (uint8_t)length : LONGEST_ANCHOR;
}

static const struct shape *add_shape(struct index *index, struct node *from, enum field field,
                                     const char *text, size_t length)
{
    uint8_t head = anchor_length((const char *)memchr(text, '*', length) - text);
    uint8_t tail = anchor_length(text + length - 1 - (const char *)memrchr(text, '*', length));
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

static bool edge_has_text(const struct edge *edge, const char *text, size_t length)
{
    return edge->length == length && memcmp(edge->text, text, length) == 0;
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

    /* Thousands of globs may share their anchors. A twin edge is harmless; quadratic time is not.
     */
    uint64_t hash = hash_edge(from, field, shape, text, length);
    struct table_node *link = table_first(&index->edges, hash);
    for (size_t i = 0; link && (!shape || i < MOST_COMPARED); link = table_next(link), i++) {
        struct edge *edge = CONTAINER_OF(link, struct edge, link);
        if (edge->from == from && edge->field == field && edge->shape == shape &&
            edge_has_text(edge, text, length))
            return &edge->to;
    }

    struct edge *edge = arena_allocate(&index->arena, sizeof *edge + length + 1);
    if (!edge)
        return NULL;
    *edge = (struct edge){.from = from, .shape = shape, .field = field, .length = (uint32_t)length};
    memcpy(edge->text, text, length);
    table_insert(&index->edges, &edge->link, hash);
    return &edge->to;
}

static bool may_fit(const struct shape *shape, const struct index_cursor *cursor)
{
    return shape->field == cursor->field && (size_t)shape->head + shape->tail <= cursor->length &&
           (shape->signs & sign_of(shape, cursor->value, cursor->length));
}

/* Moves to the candidates of the next shape that the value can have; literals come first. */
static bool next_shape(struct index_cursor *cursor)
{
    const struct shape *shape = cursor->shape;
    if (cursor->started) {
        shape = shape ? shape->next : cursor->from->shapes;
        while (shape && !may_fit(shape, cursor))
            shape = shape->next;
        if (!shape)
            return false;
    }
    cursor->started = true;
    cursor->shape = shape;
    uint64_t hash = hash_edge(cursor->from, cursor->field, shape, cursor->value, cursor->length);
    cursor->candidate = table_first(&cursor->index->edges, hash);
    return true;
}

const struct node *index_next(struct index_cursor *cursor)
{
    while (cursor->candidate || next_shape(cursor)) {
        if (!cursor->candidate)
            continue;
        const struct edge *edge = CONTAINER_OF(cursor->candidate, struct edge, link);
        cursor->candidate = table_next(cursor->candidate);
        if (edge->from != cursor->from || edge->field != cursor->field ||
            edge->shape != cursor->shape)
            continue;
        if (edge->shape ? glob_match_bytes(edge->text, cursor->value, cursor->length)
                        : edge_has_text(edge, cursor->value, cursor->length))
            return &edge->to;
    }
    return NULL;
}

void index_free(struct index *index)
{
    table_free(&index->edges);
    arena_free(&index->arena);
}
