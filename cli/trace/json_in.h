/*
 * Parses untrusted JSON with cJSON. All parsed values share one fixed arena, so they must be freed
 * in the reverse order of parsing, which AUTO_JSON does. Never call cJSON_Delete on them.
 */
#pragma once

#include CJSON_HEADER

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define AUTO_JSON __attribute__((cleanup(json_in_free)))

struct json_in {
    cJSON *root;       /* NULL if the text is invalid, or too large for the arena */
    size_t length;     /* the number of bytes that were parsed */
    size_t arena_mark; /* the arena's fill level before the parse */
};

/*
 * Rewrites \u0000, at which cJSON would cut a string, and unpaired surrogates, which it would
 * reject, as \ufffd. The line must end in '\n'.
 */
void json_in_replace_bad_escapes(char *line, size_t length);

/* Parses the value at `text`, and ignores whatever follows that value. */
struct json_in json_in_parse(const char *text, size_t length);
void json_in_free(const struct json_in *json);

/* Returns memory that is freed with the most recently parsed value, or NULL. */
void *json_in_allocate(size_t size);

/* Returns whether a member has this non-empty key. Testing two bytes first saves most calls. */
static inline bool json_in_key_is(const cJSON *member, const char *key)
{
    return member->string[0] == key[0] && member->string[1] == key[1] &&
           !strcmp(member->string, key);
}

/* Returns the last member with exactly this key. Returns NULL if `object` is NULL or no object. */
cJSON *json_in_member(const cJSON *object, const char *key);
#define json_in_string(object, key) cJSON_GetStringValue(json_in_member(object, key))

/* Returns the value if it is a whole number from 0 to 1e18, or else INT64_MIN. */
int64_t json_in_count(const cJSON *value);
