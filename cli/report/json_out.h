/* Writing JSON piece by piece. A `key` is NULL for an element of an array. Start from {0}. */
#pragma once

#include "cli/trace/record.h"

struct json_out {
    struct text text; /* the caller writes it out, and frees it */
    bool needs_comma;
};

void json_out_open(struct json_out *out, const char *key, char bracket);
void json_out_close(struct json_out *out, char bracket);

/* NULL and RECORD_UNKNOWN become null. */
void json_out_string(struct json_out *out, const char *key, const char *value);
void json_out_number(struct json_out *out, const char *key, int64_t value);
void json_out_count(struct json_out *out, const char *key, uint64_t value);
void json_out_flag(struct json_out *out, const char *key, bool value);

/* "path", and "path_hex" if it is not UTF-8. */
void json_out_path(struct json_out *out, const char *path);

/* As in a trace; null if nothing is known. */
void json_out_loader(struct json_out *out, const char *key, const struct record_loader *loader);
