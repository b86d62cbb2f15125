/*
 * A scanner for JSON that lies within one line. It allocates nothing, and changes the line only in
 * json_string. The line must end in '\n', at which every scan stops.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A stretch of the line. Its first character gives the type. `start` is NULL for no value. */
struct json_value {
    char *start;
    char *end;
};

/* A walk through one object or array. */
struct json_walk {
    char *at; /* after the last step; NULL once the text has proved invalid */
    char closer;
    bool begun;
    int depth;
};

/* A walk that fails at once unless `start` holds `opener`, which is '{' or '['. */
struct json_walk json_enter(char *start, char opener);

/* Checks the next member and steps over it. False at the end. In an array `key` is left alone. */
bool json_next(struct json_walk *walk, struct json_value *key, struct json_value *value);

/* What follows the value at `start`, or NULL if that is invalid. */
char *json_end(char *start);

struct json_wanted {
    const char *key;
    const char **string;      /* gets json_string of the member, */
    struct json_value *value; /* or this gets the member as it is */
};

/* Reads the wanted members of the object at `start`. For an absent one it sets nothing. */
void json_pick(char *start, const struct json_wanted *wanted);
#define JSON_PICK(start, ...) json_pick(start, (const struct json_wanted[]){__VA_ARGS__, {0}})

/* Whether the value is this string, spelt without escapes. */
bool json_is(struct json_value value, const char *string);

/* Decodes a string in place, once only. NULL for another type. NUL becomes U+FFFD. */
char *json_string(struct json_value value);

/* `otherwise` unless the value is an integer of at most 18 digits. */
int64_t json_integer(struct json_value value, int64_t otherwise);
