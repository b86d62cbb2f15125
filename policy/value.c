#include "policy/value.h"

#include <limits.h>

#include "lib/base/cleanup.h"
#include "lib/base/digest.h"
#include "lib/base/utf8.h"
#include "lib/base/words.h"
#include "lib/formats/rule_text.h"

const json_word value_keys[FIELD_COUNT + 1] = {"dir",   "file",   "versions", "name",
                                               "class", "loader", "sha256",   ""};

struct reading {
    struct source *source;
    const struct json *value;
    enum field field;
    struct text *out;
};

#define FAULT(reading, ...) source_fault((reading)->source, (reading)->value->at, __VA_ARGS__)

static bool is_path(const struct reading *reading)
{
    return reading->field == FIELD_DIR || reading->field == FIELD_FILE;
}

static size_t variable_name_length(const char *name)
{
    size_t length = 0;
    while (!is_digit(name[0]) && (name[length] == '_' || is_alphanumeric(name[length])))
        length++;
    return length;
}

static bool add_variable(const struct reading *reading, const char *name)
{
    const char *content = reading->source->variables(name);
    if (!content)
        return FAULT(reading, "the variable %.80s is not set; set it, or remove this rule", name);
    if (!*content)
        return FAULT(reading, "the variable %.80s is empty; set it, or remove this rule", name);
    if (strchr(content, '*') && reading->field != FIELD_FILE)
        return FAULT(reading, "the variable %.80s holds a *; write wildcards in the policy itself",
                     name);
    /* Its author had the working directory in mind, and we would use the policy's. */
    if (is_path(reading) && reading->out->length == 0 && content[0] != '/')
        return FAULT(reading,
                     "the variable %.80s holds the relative path \"%.80s\"; make it absolute", name,
                     content);
    text_add(reading->out, content);
    return true;
}

/* Expands what starts with the `$` at *at, and moves past it. Class names are full of bare `$`. */
static bool expand_dollar(const struct reading *reading, const char **at)
{
    const char *next = *at + 1;
    if (reading->field == FIELD_FILE && starts_with(next, "${")) {
        text_add(reading->out, "${");
        *at = next + 2;
        return true;
    }
    if (*next != '{') {
        int length = (int)variable_name_length(next);
        if (length > 0 &&
            (reading->field == FIELD_DIR || (is_path(reading) && !reading->out->length)))
            return FAULT(reading, "$%.*s is not expanded; write ${%.*s}, or $$ for a dollar sign",
                         length, next, length, next);
        text_add(reading->out, "$");
        *at = next + (reading->field == FIELD_DIR && *next == '$');
        return true;
    }
    size_t length = variable_name_length(++next);
    if (length == 0 || next[length] != '}')
        return FAULT(reading, "a malformed variable; write ${NAME}, with letters, digits and _");
    AUTO_FREE char *name = strndup(next, length);
    *at = next + length + 1;
    return name ? add_variable(reading, name) : source_out_of_memory(reading->source);
}

static bool expand(const struct reading *reading)
{
    const char *at = reading->value->string;
    if (is_path(reading) && *at == '~') {
        if (at[1] != '/' && at[1] != '\0')
            return FAULT(reading, "~ stands only for this user's home; write the full path");
        if (!add_variable(reading, "HOME"))
            return false;
        at++;
    }
    while (*at && reading->out->length < PATH_MAX && !reading->out->failed) {
        size_t length = strcspn(at, "$");
        text_add_bytes(reading->out, at, length);
        at += length;
        if (*at && !reading->out->failed && !expand_dollar(reading, &at))
            return false;
    }
    if (reading->out->failed)
        return source_out_of_memory(reading->source);
    return reading->out->length < PATH_MAX ||
           FAULT(reading, "\"%s\" is longer than any path; shorten it", value_keys[reading->field]);
}

static bool check_digest(const struct reading *reading)
{
    char *digest = reading->out->data;
    size_t length = strspn(digest, "0123456789abcdefABCDEF");
    if (length != DIGEST_HEX_SIZE - 1 || digest[length] != '\0')
        return FAULT(reading,
                     "\"%.80s\" is not a SHA-256 digest; give the 64 hex digits that "
                     "sha256sum prints",
                     digest);
    for (size_t i = 0; i < length; i++)
        digest[i] |= 0x20;
    return true;
}

/* No blank, invisible character or quote at either end: they come along when text is pasted. */
static bool check_ends(const struct reading *reading)
{
    const char *string = reading->out->data;
    for (const char *rest = string; *rest;) {
        bool first = rest == string;
        if (rule_is_stray(utf8_next(&rest)) && (first || !*rest))
            return FAULT(reading,
                         "\"%.80s\" %s with a blank or a quote; remove it, or put * in its place",
                         string, first ? "starts" : "ends");
    }
    return true;
}

bool value_check_composed(struct source *source, size_t at, const char *string)
{
    for (const char *rest = string; *rest;) {
        uint32_t code = utf8_next(&rest);
        if (utf8_is_combining(code))
            return source_fault(
                source, at,
                "\"%.80s\" has the combining character U+%04X, and names are compared byte by "
                "byte; retype the letter as one character (NFC), or put * in its place",
                string, code);
    }
    return true;
}

/*
 * A string that matches nothing is safe in an allow rule, and not in a deny rule. So that may have
 * no wildcard or escape of another language, outside ${NAME}.
 */
static bool check_denial(const struct reading *reading)
{
    for (const char *at = reading->value->string; *at; at++) {
        if (at[0] == '$' && at[1] == '{')
            at++;
        else if (strchr("?[{\\", *at) || (unsigned char)*at < ' ')
            return FAULT(reading,
                         "%c has no special meaning, so this rule might deny nothing; use "
                         "*, the only wildcard",
                         *at);
    }
    return reading->field == FIELD_DIR ||
           value_check_composed(reading->source, reading->value->at, reading->out->data);
}

static bool check_pattern(const struct reading *reading)
{
    const char *pattern = reading->out->data;
    if (reading->field == FIELD_DIR && strstr(pattern, "**"))
        return FAULT(reading, "** is not supported; a directory covers all below it, and * "
                              "matches within one component");
    if (is_path(reading) && pattern[0] != '/' && strchr(pattern, '\\'))
        return FAULT(reading, "\"%.80s\" looks like a Windows path; use /", pattern);
    if (is_path(reading) && starts_with(pattern, "file:/"))
        return FAULT(reading, "\"%.80s\" is a URL; write the path alone", pattern);
    if (reading->field == FIELD_NAME && strchr(pattern, '/'))
        return FAULT(reading, "a file name has no /; put the directory in \"dir\"");
    if (reading->field == FIELD_CLASS && strchr(pattern, '/'))
        return FAULT(reading, "a class name has no /; write it with dots, as in com.example.Main");
    return check_ends(reading);
}

bool value_read(struct source *source, const struct json *value, enum field field, bool deny,
                struct text *out)
{
    const struct reading reading = {.source = source, .value = value, .field = field, .out = out};
    if (!json_expect(source, value, "a digest", cJSON_String, "a string"))
        return false;
    if (!*value->string && field == FIELD_DIR)
        return FAULT(&reading, "an empty string is not a directory; write \".\" for the policy's "
                               "own, or \"/\" for all");
    if (!*value->string)
        return FAULT(&reading, "\"%s\" is empty; give it a value, or remove it", value_keys[field]);
    text_clear(out);
    if (!expand(&reading))
        return false;
    if (field == FIELD_SHA256)
        return check_digest(&reading);
    return check_pattern(&reading) && (!deny || field == FIELD_FILE || check_denial(&reading));
}
