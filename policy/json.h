/* A policy's JSON, as a tree that knows its positions and outlives cJSON. Call with no lock held.
 */
#pragma once

#include "policy/arena.h"
#include "policy/source.h"

enum json_type {
    JSON_NULL,
    JSON_BOOLEAN,
    JSON_NUMBER,
    JSON_STRING,
    JSON_ARRAY,
    JSON_OBJECT,
};

struct json {
    enum json_type type;
    uint32_t at; /* offsets in the source */
    uint32_t key_at;
    const char *key; /* NULL except in an object */
    const char *string;
    double number; /* 0 or 1 for a boolean */
    struct json *first;
    struct json *next;
};

/* The top-level object, which lives in `arena`; or NULL after an error in `source`. */
const struct json *json_parse(struct source *source, struct arena *arena);
