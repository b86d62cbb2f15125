#include "cli/report/json_out.h"

#include "lib/base/escape.h"
#include "lib/base/utf8.h"

static struct text *begin_value(struct json_out *out, const char *key)
{
    if (out->needs_comma)
        text_add(&out->text, ",");
    out->needs_comma = true;
    if (key) {
        text_add(&out->text, "\"");
        text_add(&out->text, key);
        text_add(&out->text, "\":");
    }
    return &out->text;
}

void json_out_open(struct json_out *out, const char *key, char bracket)
{
    text_add_bytes(begin_value(out, key), &bracket, 1);
    out->needs_comma = false;
}

void json_out_close(struct json_out *out, char bracket)
{
    text_add_bytes(&out->text, &bracket, 1);
    out->needs_comma = true;
}

void json_out_string(struct json_out *out, const char *key, const char *value)
{
    escape_json(begin_value(out, key), value);
}

void json_out_number(struct json_out *out, const char *key, int64_t value)
{
    struct text *text = begin_value(out, key);
    if (value < 0)
        text_add(text, value == RECORD_UNKNOWN ? "null" : "-");
    if (value != RECORD_UNKNOWN)
        text_add_number(text, (uint64_t)(value < 0 ? -value : value));
}

void json_out_count(struct json_out *out, const char *key, uint64_t value)
{
    text_add_number(begin_value(out, key), value);
}

void json_out_flag(struct json_out *out, const char *key, bool value)
{
    text_add(begin_value(out, key), value ? "true" : "false");
}

void json_out_path(struct json_out *out, const char *path)
{
    json_out_string(out, "path", path);
    if (path && !utf8_is_valid(path)) {
        text_add(begin_value(out, "path_hex"), "\"");
        text_add_hex(&out->text, path, strlen(path));
        text_add(&out->text, "\"");
    }
}

void json_out_loader(struct json_out *out, const char *key, const struct record_loader *loader)
{
    if (loader->id == RECORD_UNKNOWN && !loader->name && !loader->class_name) {
        json_out_string(out, key, NULL);
        return;
    }
    json_out_open(out, key, '{');
    json_out_number(out, "id", loader->id);
    json_out_string(out, "name", loader->name);
    json_out_string(out, "class", loader->class_name);
    json_out_close(out, '}');
}
