#include "cli/trace/json.h"

#include "lib/base/escape.h"
#include "lib/base/utf8.h"
#include "lib/base/words.h"

enum {
    DEEPEST = 32,
    LONGEST_INTEGER = 18,
    REPLACEMENT = 0xfffd,
};

static const char escape_letters[] = "\"\\/bfnrt";
static const char escape_meanings[] = "\"\\/\b\f\n\r\t";

static char *skip_space(char *at)
{
    while (*at == ' ' || *at == '\t' || *at == '\r')
        at++;
    return at;
}

/* Each skip_ function returns what follows its subject, or NULL if that is invalid. */
static char *skip_string(char *at)
{
    for (at++;; at += 2) {
        while (*at != '"' && *at != '\\' && (unsigned char)*at >= ' ')
            at++;
        if (*at != '\\')
            return *at == '"' ? at + 1 : NULL;
        if (!memchr(escape_letters, at[1], sizeof escape_letters - 1) && escape_code_unit(at) < 0)
            return NULL;
    }
}

static char *skip_digits(char *at)
{
    if (!is_digit(*at))
        return NULL;
    while (is_digit(*at))
        at++;
    return at;
}

static char *skip_number(char *at)
{
    at = skip_digits(at + (*at == '-'));
    if (at && *at == '.')
        at = skip_digits(at + 1);
    if (at && (*at == 'e' || *at == 'E'))
        at = skip_digits(at + 1 + (at[1] == '+' || at[1] == '-'));
    return at;
}

static char *skip_word(char *at, const char *word)
{
    return starts_with(at, word) ? at + strlen(word) : NULL;
}

static char *skip_container(char *at, int depth)
{
    if (depth >= DEEPEST)
        return NULL;
    struct json_walk walk = json_enter(at, *at);
    walk.depth = depth + 1;
    for (struct json_value key, value; json_next(&walk, &key, &value);)
        continue;
    return walk.at;
}

static char *skip_value(char *at, int depth)
{
    switch (*at) {
    case '"':
        return skip_string(at);
    case '{':
    case '[':
        return skip_container(at, depth);
    case 't':
        return skip_word(at, "true");
    case 'f':
        return skip_word(at, "false");
    case 'n':
        return skip_word(at, "null");
    default:
        return skip_number(at);
    }
}

char *json_end(char *start)
{
    return skip_value(start, 0);
}

struct json_walk json_enter(char *start, char opener)
{
    return (struct json_walk){
        .at = start && *start == opener ? start + 1 : NULL,
        .closer = opener == '{' ? '}' : ']',
    };
}

bool json_next(struct json_walk *walk, struct json_value *key, struct json_value *value)
{
    if (!walk->at)
        return false;
    char *at = skip_space(walk->at);
    if (*at == walk->closer) {
        walk->at = at + 1;
        return false;
    }
    walk->at = NULL;
    if (walk->begun && *at++ != ',')
        return false;
    walk->begun = true;
    at = skip_space(at);
    if (walk->closer == '}') {
        *key = (struct json_value){at, *at == '"' ? skip_string(at) : NULL};
        if (!key->end || *(at = skip_space(key->end)) != ':')
            return false;
        at = skip_space(at + 1);
    }
    *value = (struct json_value){at, skip_value(at, walk->depth)};
    walk->at = value->end;
    return walk->at != NULL;
}

bool json_is(struct json_value value, const char *string)
{
    size_t length = strlen(string);
    return value.start && (size_t)(value.end - value.start) == length + 2 && *value.start == '"' &&
           memcmp(value.start + 1, string, length) == 0;
}

void json_pick(char *start, const struct json_wanted *wanted)
{
    struct json_walk walk = json_enter(start, '{');
    for (struct json_value key, value; json_next(&walk, &key, &value);) {
        const struct json_wanted *member = wanted;
        while (member->key && !json_is(key, member->key))
            member++;
        if (member->string)
            *member->string = json_string(value);
        else if (member->value)
            *member->value = value;
    }
}

/* Reads the checked escape at *at, and steps over it. */
static uint32_t take_escape(char **at)
{
    int32_t unit = escape_code_unit(*at);
    if (unit < 0) {
        *at += 2;
        return (unsigned char)escape_meanings[strchr(escape_letters, (*at)[-1]) - escape_letters];
    }
    *at += 6;
    if (unit < 0xd800 || unit > 0xdfff)
        return unit ? (uint32_t)unit : REPLACEMENT;
    int32_t low = escape_code_unit(*at);
    if (unit > 0xdbff || low < 0xdc00 || low > 0xdfff)
        return REPLACEMENT;
    *at += 6;
    return (uint32_t)(0x10000 + (unit - 0xd800) * 0x400 + (low - 0xdc00));
}

char *json_string(struct json_value value)
{
    if (!value.start || *value.start != '"')
        return NULL;
    char *string = value.start + 1;
    char *end = value.end - 1;
    char *at = memchr(string, '\\', (size_t)(end - string));
    char *out = at ? at : end;
    while (at && at < end) {
        if (*at == '\\')
            out += utf8_encode(out, take_escape(&at));
        else
            *out++ = *at++;
    }
    *out = '\0';
    return string;
}

int64_t json_integer(struct json_value value, int64_t otherwise)
{
    if (!value.start)
        return otherwise;
    bool negative = *value.start == '-';
    const char *at = value.start + negative;
    if (value.end - at > LONGEST_INTEGER)
        return otherwise;
    int64_t number = 0;
    for (; at < value.end; at++) {
        if (!is_digit(*at))
            return otherwise;
        number = number * 10 + (*at - '0');
    }
    return negative ? -number : number;
}
