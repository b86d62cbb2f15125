#include "lib/formats/json_out.h"

#include "lib/base/escape.h"
#include "lib/base/file.h"
#include "lib/base/utf8.h"

struct text *json_out_key(struct text *out, const char *key)
{
    int last = out->length > 0 ? out->data[out->length - 1] : '\n';
    if (last != '{' && last != '[' && last != ',' && last != '\n')
        text_add(out, ",");
    if (key) {
        text_add(out, "\"");
        text_add(out, key);
        text_add(out, "\":");
    }
    return out;
}

void json_out_open(struct text *out, const char *key, const char *bracket)
{
    text_add(json_out_key(out, key), bracket);
}

void json_out_string(struct text *out, const char *key, const char *value)
{
    escape_json(json_out_key(out, key), value);
}

void json_out_string_if(struct text *out, const char *key, const char *value)
{
    if (value)
        json_out_string(out, key, value);
}

void json_out_number(struct text *out, const char *key, int64_t value)
{
    text_add(json_out_key(out, key), value == INT64_MIN ? "null" : value < 0 ? "-" : "");
    if (value != INT64_MIN)
        text_add_number(out, (uint64_t)(value < 0 ? -value : value));
}

void json_out_count(struct text *out, const char *key, uint64_t value)
{
    text_add_number(json_out_key(out, key), value);
}

void json_out_flag(struct text *out, const char *key, bool value)
{
    if (value)
        text_add(json_out_key(out, key), "true");
}

void json_out_hex(struct text *out, const char *key, const void *bytes, size_t length)
{
    json_out_open(out, key, "\"");
    for (const unsigned char *byte = bytes; length-- > 0; byte++)
        text_add_bytes(out,
                       (char[]){"0123456789abcdef"[*byte >> 4], "0123456789abcdef"[*byte & 15]}, 2);
    text_add(out, "\"");
}

void json_out_time(struct text *out, const char *key, uint64_t wall_ns)
{
    json_out_open(out, key, "\"");
    text_add_time(out, wall_ns);
    text_add(out, "\"");
}

void json_out_path(struct text *out, const char *path)
{
    json_out_string(out, "path", path);
    if (path && !utf8_is_valid(path))
        json_out_hex(out, "path_hex", path, strlen(path));
}

void json_out_add_stamp(struct text *out, const struct file_stamp *stamp)
{
    text_add_number(out, stamp->size);
    text_add(out, " ");
    text_add_number(out, (uint64_t)stamp->modified_ns);
    text_add(out, " ");
    text_add_number(out, (uint64_t)stamp->changed_ns);
}

void json_out_loader(struct text *out, const char *key, int64_t id, const char *name,
                     const char *class_name)
{
    if (id == INT64_MIN && !name && !class_name) {
        json_out_string(out, key, NULL);
        return;
    }
    json_out_open(out, key, "{");
    json_out_number(out, "id", id);
    json_out_string(out, "name", name);
    json_out_string(out, "class", class_name);
    text_add(out, "}");
}
