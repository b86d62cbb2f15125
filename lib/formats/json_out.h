/* Appends JSON to a text, one value at a time. Pass NULL as `key` outside an object. No locks. */
#pragma once

#include "lib/base/text_buffer.h"

/* Starts a value: writes a comma where one is needed, and then the key. Returns `out`. */
struct text *json_out_key(struct text *out, const char *key);

/* Starts an object or an array. The caller adds the closing bracket. */
void json_out_open(struct text *out, const char *key, const char *bracket);

/* A NULL string and the number INT64_MIN become null, but json_out_string_if omits the member. */
void json_out_string(struct text *out, const char *key, const char *value);
void json_out_string_if(struct text *out, const char *key, const char *value);
void json_out_number(struct text *out, const char *key, int64_t value);
void json_out_count(struct text *out, const char *key, uint64_t value);
void json_out_flag(struct text *out, const char *key, bool value); /* omitted if false */
void json_out_hex(struct text *out, const char *key, const void *bytes, size_t length);

/* Writes an RFC 3339 time, given in nanoseconds since 1970. */
void json_out_time(struct text *out, const char *key, uint64_t wall_ns);

/* Writes the member "path", and also "path_hex" if the path is not valid UTF-8. */
void json_out_path(struct text *out, const char *path);

/* Appends the text of a file's `stamp` in the trace: its size, mtime and ctime. */
struct file_stamp;
void json_out_add_stamp(struct text *out, const struct file_stamp *stamp);

/* Writes a class loader as the trace format does, or null if nothing is known about it. */
void json_out_loader(struct text *out, const char *key, int64_t id, const char *name,
                     const char *class_name);
