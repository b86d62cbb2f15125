/* Writing JSON piece by piece. A `key` is NULL outside an object. No locks. */
#pragma once

#include "lib/base/text.h"

/* Starts a value, behind a comma unless it begins a line or what holds it. Returns `out`. */
struct text *json_out_key(struct text *out, const char *key);

/* The caller adds the closing bracket. */
void json_out_open(struct text *out, const char *key, const char *bracket);

/* NULL and INT64_MIN become null. The _if form then adds nothing. */
void json_out_string(struct text *out, const char *key, const char *value);
void json_out_string_if(struct text *out, const char *key, const char *value);
void json_out_number(struct text *out, const char *key, int64_t value);
void json_out_count(struct text *out, const char *key, uint64_t value);
void json_out_flag(struct text *out, const char *key, bool value); /* adds nothing if false */
void json_out_hex(struct text *out, const char *key, const void *bytes, size_t length);

/* From nanoseconds since 1970. */
void json_out_time(struct text *out, const char *key, uint64_t wall_ns);

/* "path", and "path_hex" if that is not UTF-8. */
void json_out_path(struct text *out, const char *path);

/* A class loader, as in a trace; null if nothing is known. */
void json_out_loader(struct text *out, const char *key, int64_t id, const char *name,
                     const char *class_name);
