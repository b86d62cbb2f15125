#include "policy/rule_string.h"

#include <limits.h>

#include "lib/base/cleanup.h"
#include "lib/base/digest.h"
#include "lib/base/string_util.h"
#include "lib/base/utf8.h"
#include "lib/formats/rule_writer.h"

struct field {
    struct policy_source *source;
    const cJSON *value;
    const char *key;
    bool is_dir;
    bool is_file;
    struct text *out;
};

#define FAIL(field, ...) json_fail((field)->source, (field)->value, __VA_ARGS__)

static bool is_at_start_of_path(const struct field *field)
{
    return (field->is_dir || field->is_file) && field->out->length == 0;
}

static size_t variable_name_length(const char *name)
{
    size_t length = 0;
    while (!is_digit(name[0]) && (name[length] == '_' || is_alphanumeric(name[length])))
        length++;
    return length;
}

static bool add_variable(const struct field *field, const char *name)
{
    const char *content = field->source->variables(name);
    if (!content || !*content)
        return FAIL(field, "the variable %.80s is %s; set it, or remove this rule", name,
                    content ? "empty" : "not set");
    if (strchr(content, '*') && !field->is_file)
        return FAIL(field, "the variable %.80s holds a *; write wildcards in the policy itself",
                    name);
    /* A variable's relative path means the working directory, but a rule's means the policy's. */
    if (is_at_start_of_path(field) && content[0] != '/')
        return FAIL(field, "the variable %.80s holds the relative path \"%.80s\"; make it absolute",
                    name, content);
    text_add(field->out, content);
    return true;
}

/*
 * Expands the `$` at `*at` and moves past it. A `$` without braces stands for itself, as in the
 * class a.B$C, except where it looks like a forgotten ${NAME}: anywhere in "dir", or first in
 * "file".
 */
static bool expand_dollar(const struct field *field, const char **at)
{
    const char *next = *at + 1;
    if (field->is_file && starts_with(next, "${")) {
        text_add(field->out, "${");
        *at = next + 2;
        return true;
    }
    if (*next != '{') {
        int length = (int)variable_name_length(next);
        if (length > 0 && (field->is_dir || is_at_start_of_path(field)))
            return FAIL(field, "$%.*s is not expanded; write ${%.*s}, or $$ for a dollar sign",
                        length, next, length, next);
        text_add(field->out, "$");
        *at = next + (field->is_dir && *next == '$');
        return true;
    }
    size_t length = variable_name_length(++next);
    if (length == 0 || next[length] != '}')
        return FAIL(field, "a malformed variable; write ${NAME}, with letters, digits and _");
    AUTO_FREE char *name = strndup(next, length);
    *at = next + length + 1;
    return name ? add_variable(field, name) : source_out_of_memory(field->source);
}

static bool expand(const struct field *field)
{
    struct text *out = field->out;
    const char *at = field->value->valuestring;
    if (is_at_start_of_path(field) && *at == '~') {
        if (at[1] != '/' && at[1] != '\0')
            return FAIL(field, "~ stands only for this user's home; write the full path");
        if (!add_variable(field, "HOME"))
            return false;
        at++;
    }
    while (*at && out->length < PATH_MAX && !out->failed) {
        if (*at != '$')
            text_add_bytes(out, at++, 1);
        else if (!expand_dollar(field, &at))
            return false;
    }
    if (out->failed)
        return source_out_of_memory(field->source);
    return out->length < PATH_MAX ||
           FAIL(field, "\"%s\" is longer than any path; shorten it", field->key);
}

/* Checks a digest and converts it to lower case. */
static bool normalize_digest(const struct field *field)
{
    char *digest = field->out->data;
    size_t length = strspn(digest, "0123456789abcdefABCDEF");
    if (length != DIGEST_HEX_SIZE - 1 || digest[length] != '\0')
        return FAIL(
            field,
            "\"%.80s\" is not a SHA-256 digest; give the 64 hex digits that sha256sum prints",
            digest);
    for (size_t i = 0; i < length; i++)
        digest[i] = (char)lower_case(digest[i]);
    return true;
}

static bool check_pattern(const struct field *field)
{
    const char *pattern = field->out->data;
    bool is_path = field->is_dir || field->is_file;
    if (field->is_dir && strstr(pattern, "**"))
        return FAIL(field, "** is not supported; a directory covers all below it, and * "
                           "matches within one component");
    if (is_path && pattern[0] != '/' && strchr(pattern, '\\'))
        return FAIL(field, "\"%.80s\" looks like a Windows path; use /", pattern);
    if (is_path && starts_with(pattern, "file:/"))
        return FAIL(field, "\"%.80s\" is a URL; write the path alone", pattern);
    if (equals(field->key, "name") && strchr(pattern, '/'))
        return FAIL(field, "a file name has no /; put the directory in \"dir\"");
    if (equals(field->key, "class") && strchr(pattern, '/'))
        return FAIL(field, "a class name has no /; write it with dots, as in com.example.Main");

    /*
     * A blank, an invisible character or a quote at either end is usually left over from pasting.
     */
    for (const char *rest = pattern; *rest;) {
        bool is_first = rest == pattern;
        if (rule_is_blank_or_quote(utf8_next(&rest)) && (is_first || !*rest))
            return FAIL(field,
                        "\"%.80s\" %s with a blank or a quote; remove it, or put * in its place",
                        pattern, is_first ? "starts" : "ends");
    }
    return true;
}

bool rule_string_check_composed(struct policy_source *source, const cJSON *value,
                                const char *string)
{
    for (const char *rest = string; *rest;) {
        uint32_t code = utf8_next(&rest);
        if (utf8_is_combining(code))
            return json_fail(
                source, value,
                "\"%.80s\" has the combining character U+%04X, and names are compared byte by "
                "byte; retype the letter as one character (NFC), or put * in its place",
                string, code);
    }
    return true;
}

/*
 * Refuses the wildcards and escapes of shells and regular expressions in a deny rule. They would be
 * taken literally and match nothing, which is safe only in an allow rule.
 */
static bool check_deny_glob(const struct field *field)
{
    for (const char *at = field->value->valuestring; *at; at++) {
        if (starts_with(at, "${"))
            at++;
        else if (strchr("?[{\\", *at) || (unsigned char)*at < ' ')
            return FAIL(field,
                        "%c has no special meaning, so this rule might deny nothing; use "
                        "*, the only wildcard",
                        *at);
    }
    return field->is_dir ||
           rule_string_check_composed(field->source, field->value, field->out->data);
}

bool rule_string_read(struct policy_source *source, const cJSON *value, const char *key, bool deny,
                      struct text *out)
{
    const struct field field = {source, value, key, equals(key, "dir"), equals(key, "file"), out};
    if (!json_check_type(source, value, cJSON_String, "a string"))
        return false;
    if (!*value->valuestring && field.is_dir)
        return FAIL(&field, "an empty string is not a directory; write \".\" for the policy's "
                            "own, or \"/\" for all");
    if (!*value->valuestring)
        return FAIL(&field, "\"%s\" is empty; give it a value, or remove it", key);
    if (!expand(&field))
        return false;
    if (equals(key, "sha256"))
        return normalize_digest(&field);
    return check_pattern(&field) && (!deny || field.is_file || check_deny_glob(&field));
}
