#include "lib/formats/rule_writer.h"

#include "lib/base/cleanup.h"
#include "lib/base/escape.h"
#include "lib/base/path.h"
#include "lib/base/random_name.h"
#include "lib/base/string_util.h"
#include "lib/base/utf8.h"

bool rule_is_blank_or_quote(uint32_t code)
{
    return code <= ' ' || code == '"' || code == '\'' || code == 0xa0 ||
           (code >= 0x2000 && code <= 0x200f) || (code >= 0x2018 && code <= 0x201f) ||
           (code >= 0x2028 && code <= 0x202f) || code == 0x3000 || code == 0xfeff;
}

bool rule_needs_digest(const char *path)
{
    return path_anonymous_file_glob(path) || random_name_is_in(path) || !utf8_is_valid(path);
}

/*
 * Appends `"key": "string"`, escaped for a policy. A policy rejects a blank at the end of a string,
 * so a path gets a slash after it. A combining accent in "dir" becomes a star, because a policy
 * accepts one only on a machine where the directory exists.
 */
static void add_member(struct text *out, const char *key, const char *string)
{
    bool is_file = equals(key, "file"), is_dir = equals(key, "dir"), is_name = !is_file && !is_dir;
    AUTO_TEXT struct text value = {0};
    for (const char *at = string; *at;) {
        uint32_t code;
        size_t length = utf8_decode(at, &code);
        bool stray = length > 0 && (at == string || !at[length]) && rule_is_blank_or_quote(code);
        bool is_variable = starts_with(at, "${");
        if (length == 0 || (!is_file && *at == '*') || (is_dir && utf8_is_combining(code)) ||
            (is_name && (stray || is_variable)))
            text_add(&value, ends_with(text_string(&value), "*") ? "" : "*");
        else if (is_variable || (is_dir && *at == '$'))
            text_add(&value, "$$");
        else
            text_add_bytes(&value, at, length);
        text_add(&value, stray && !is_name ? "/" : "");
        at += length ? length : 1;
    }
    text_addf(out, "\"%s\": ", key);
    escape_json(out, text_string(&value));
    out->failed |= value.failed;
}

void rule_add_file(struct text *out, const char *path)
{
    add_member(out, "file", path);
}

void rule_add_glob(struct text *out, const char *directory, const char *name)
{
    add_member(out, "dir", directory);
    text_add(out, name ? ", " : "");
    if (name)
        add_member(out, "name", name);
}

void rule_add_narrowest(struct text *out, const char *path, const char *digest)
{
    const char *kind = path_anonymous_file_glob(path);
    AUTO_TEXT struct text shape = {0};
    random_name_add_glob(&shape, path, text_add_bytes);
    AUTO_FREE char *directory = path_directory(text_string(&shape));
    text_add(out, "{");
    if (kind)
        add_member(out, "name", kind);
    else if (digest[0] && rule_needs_digest(path) && directory)
        rule_add_glob(out, directory, path_name(text_string(&shape)));
    else
        rule_add_file(out, path);
    if (digest[0] || kind)
        text_addf(out, ", \"sha256\": \"%s\"", digest[0] ? digest : "DIGEST");
    text_add(out, "}");
}
