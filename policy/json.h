/*
 * A policy's JSON, as a tree that knows its positions and outlives cJSON, and the check of its keys
 * and values. A function that returns false has reported why. Call with no lock held.
 */
#pragma once

#include "policy/arena.h"
#include "policy/cjson.h"
#include "policy/source.h"

struct json {
    int type;    /* cJSON_String, cJSON_True, ... */
    uint32_t at; /* offsets in the source */
    uint32_t key_at;
    const char *key; /* NULL except in an object */
    const char *string;
    double number;
    struct json *first;
    struct json *next;
};

/* A list of words ends with an empty one. Arrays rather than pointers need no relocation. */
typedef char json_word[14];

/* The top-level object, which lives in `arena`; or NULL after an error in `source`. */
const struct json *json_parse(struct source *source, struct arena *arena);

/*
 * Whether `value` is NULL or has one of `types`. If not, reports that it "must be `expected`",
 * naming it by its key, or as `what` if it has none.
 */
bool json_expect(struct source *source, const struct json *value, const char *what, int types,
                 const char *expected);

/* Sets members[i], which starts as NULL, to the member named keys[i]. No other key may be there. */
bool json_sort_members(struct source *source, const struct json *object, const json_word *keys,
                       const struct json **members);

/* Which of `choices` the member's value is, in any case. A NULL member gives the first. */
bool json_choose(struct source *source, const struct json *member, const json_word *choices,
                 size_t *choice);
