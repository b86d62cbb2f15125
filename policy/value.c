#include "policy/value.h"

#include <limits.h>
#include <string.h>

#include "lib/base/digest.h"
#include "policy/spelling.h"

const json_word value_keys[FIELD_COUNT + 1] = {"dir", "name", "class", "loader", "sha256", ""};

struct reading {
    const struct value_reader *reader;
    enum field field;
    const struct json *value;
    struct text *out;
};

#define FAULT(reading, ...)                                                                        \
    source_fault((reading)->reader->source, (reading)->value->at, __VA_ARGS__)

static size_t variable_name_length(const char *name)
{
    size_t length = 0;
    while (name[length] == '_' || ((name[length] | 0x20) >= 'a' && (name[length] | 0x20) <= 'z') ||
           (length > 0 && name[length] >= '0' && name[length] <= '9'))
        length++;
    return length;
}

static bool add_variable(const struct reading *reading, const char *name)
{
    const char *content = reading->reader->variables(name);
    if (!content)
        return FAULT(reading, "the variable %.80s is not set; set it, or remove this rule", name);
    if (!*content)
        return FAULT(reading, "the variable %.80s is empty; set it, or remove this rule", name);
    if (strchr(content, '*'))
        return FAULT(reading, "the variable %.80s holds a *; write wildcards in the policy itself",
                     name);
    /* Its author had the working directory in mind, and we would use the policy's. */
    if (reading->field == FIELD_DIR && reading->out->length == 0 && content[0] != '/')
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
    if (*next != '{') {
        int length = (int)variable_name_length(next);
        if (reading->field == FIELD_DIR && length > 0)
            return FAULT(reading, "$%.*s is not expanded; write ${%.*s}, or $$ for a dollar sign",
                         length, next, length, next);
        text_add(reading->out, "$");
        *at = next + (reading->field == FIELD_DIR && *next == '$');
        return true;
    }
    size_t length = variable_name_length(++next);
    if (length == 0 || next[length] != '}')
        return FAULT(reading, "a malformed variable; write ${NAME}, with letters, digits and _");
    AUTO_TEXT struct text name = {0};
    text_add_bytes(&name, next, length);
    *at = next + length + 1;
    return name.failed ? source_out_of_memory(reading->reader->source)
                       : add_variable(reading, name.data);
}

static bool expand(const struct reading *reading)
{
    const char *at = reading->value->string;
    if (reading->field == FIELD_DIR && *at == '~') {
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
        return source_out_of_memory(reading->reader->source);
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

/* A string that matches nothing is safe in an allow rule, and not in a deny rule. */
static bool check_spelling(const struct reading *reading)
{
    struct source *source = reading->reader->source;
    size_t at = reading->value->at;
    if (!spelling_check_ends(source, at, reading->out->data))
        return false;
    if (!reading->reader->deny)
        return true;
    return spelling_check_wildcards(source, at, reading->value->string) &&
           (reading->field == FIELD_DIR || spelling_check_composed(source, at, reading->out->data));
}

static bool check_pattern(const struct reading *reading)
{
    const char *pattern = reading->out->data;
    if (reading->field == FIELD_DIR && strstr(pattern, "**"))
        return FAULT(reading, "** is not supported; a directory covers all below it, and * "
                              "matches within one component");
    if (reading->field == FIELD_DIR && pattern[0] != '/' && strchr(pattern, '\\'))
        return FAULT(reading, "\"%.80s\" looks like a Windows path; use /", pattern);
    if (reading->field == FIELD_DIR && strncmp(pattern, "file:/", strlen("file:/")) == 0)
        return FAULT(reading, "\"%.80s\" is a URL; write the path alone", pattern);
    if (reading->field == FIELD_NAME && strchr(pattern, '/'))
        return FAULT(reading, "a file name has no /; put the directory in \"dir\"");
    if (reading->field == FIELD_CLASS && strchr(pattern, '/'))
        return FAULT(reading, "a class name has no /; write it with dots, as in com.example.Main");
    return check_spelling(reading);
}

bool value_read(const struct value_reader *reader, enum field field, const struct json *value,
                struct text *out)
{
    const struct reading reading = {.reader = reader, .field = field, .value = value, .out = out};
    if (!json_expect(reader->source, value, "a digest", cJSON_String, "a string"))
        return false;
    if (!*value->string && field == FIELD_DIR)
        return FAULT(&reading, "an empty string is not a directory; write \".\" for the policy's "
                               "own, or \"/\" for all");
    if (!*value->string)
        return FAULT(&reading, "\"%s\" is empty; give it a value, or remove it", value_keys[field]);
    text_clear(out);
    if (!expand(&reading))
        return false;
    return field == FIELD_SHA256 ? check_digest(&reading) : check_pattern(&reading);
}
