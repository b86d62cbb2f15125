/*
 * Parses a policy with cJSON, and checks the keys and types of its values. A list of keys or
 * choices is one string with spaces between the words. Call with no lock held.
 */
#pragma once

#include "policy/cjson.h"

/* Start from {0}. */
struct json_document {
    struct cjson cjson;
    cJSON *root; /* in every node, `valueint` is replaced by the node's offset in the source */
};

/* Reports an error at the line and column of a node, and returns false. */
#define json_fail(source, node, ...) source_fail_at(source, (size_t)(node)->valueint, __VA_ARGS__)

/* Parses `source->text`, which must be a JSON object. Call json_close even if this fails. */
bool json_parse(struct json_document *document, struct policy_source *source);

/* Frees the tree and unloads cJSON, which would otherwise satisfy other libraries' DT_NEEDED. */
void json_close(struct json_document *document);

/* Returns the member whose key is exactly `key`, or NULL. */
const cJSON *json_member(const cJSON *object, const char *key);

/* Returns the ']' that ends a list. Sets `*last` to the last byte of the token before it. */
const char *json_list_end(struct policy_source *source, const cJSON *member, const char **last);

/* Checks that each key of `object` is among the space-separated `keys`, and appears only once. */
bool json_check_keys(struct policy_source *source, const cJSON *object, const char *keys);

/* Checks that `value` is NULL or has one of the cJSON `types`, which `expected` puts in words. */
bool json_check_type(struct policy_source *source, const cJSON *value, int types,
                     const char *expected);

/* Returns whether `value`, which may be NULL, is a string that is among `choices` in any case. */
bool json_is_choice(const cJSON *value, const char *choices);

/* Checks that `value` is NULL or is among `choices` in any case. */
bool json_check_choice(struct policy_source *source, const cJSON *value, const char *choices);
