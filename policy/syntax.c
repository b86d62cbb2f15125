#include "policy/syntax.h"

#include <string.h>

#include "lib/base/escape.h"
#include "lib/base/utf8.h"

enum {
    DEEPEST_LEVEL = 32,
    MOST_VALUES = 500000, /* more than a valid policy can hold; it bounds cJSON's memory */
    LONGEST_NUMBER = 32,
};

struct scanner {
    struct source *source;
    struct text *strict;
    struct text *positions;
    const char *text;
    const char *at;
    const char *curly_quote; /* the first in the latest string, which it may be meant to close */
    size_t rules;
    size_t values;
};

#define FAULT(scanner, where, ...)                                                                 \
    source_fault((scanner)->source, (size_t)((where) - (scanner)->text), __VA_ARGS__)

static bool scan_value(struct scanner *scanner, unsigned level);

static uint32_t code_at(const char *at)
{
    return utf8_next(&at);
}

static bool is_curly_quote(uint32_t code)
{
    return (code >= 0x2018 && code <= 0x201f) || code == 0xab || code == 0xbb || code == 0xff02;
}

static bool refuse_curly_quote(struct scanner *scanner, const char *at)
{
    return FAULT(scanner, at, "a curly quote (U+%04X); use straight double quotes", code_at(at));
}

static bool refuse_unexpected(struct scanner *scanner, const char *expected)
{
    const char *at = scanner->at;
    uint32_t code = code_at(at);
    if (is_curly_quote(code))
        return refuse_curly_quote(scanner, at);
    if (code == 0)
        return FAULT(scanner, at, "the file ends where %s should be; is it cut short?", expected);
    if (code == '\'')
        return FAULT(scanner, at, "a single quote; use double quotes");
    if (code <= ' ' || code > '~')
        return FAULT(scanner, at, "the character U+%04X where %s should be; remove it", code,
                     expected);
    return FAULT(scanner, at, "expected %s, found '%c'", expected, *at);
}

/* A string that a curly quote failed to close runs on, and the trouble shows only after it. */
static bool refuse_after_value(struct scanner *scanner, const char *expected)
{
    if (scanner->curly_quote && scanner->at[-1] == '"')
        return refuse_curly_quote(scanner, scanner->curly_quote);
    return refuse_unexpected(scanner, expected);
}

/* Some editors break the line at these characters, and would show what follows as live text. */
static bool skip_line_comment(struct scanner *scanner)
{
    for (; *scanner->at && *scanner->at != '\n' && *scanner->at != '\r'; scanner->at++) {
        uint32_t code = code_at(scanner->at);
        if (code == 0x85 || code == 0x2028 || code == 0x2029)
            return FAULT(scanner, scanner->at,
                         "U+%04X may or may not end this comment; use a plain line break", code);
    }
    return true;
}

static bool skip_blanks(struct scanner *scanner)
{
    for (;;) {
        const char *at = scanner->at += strspn(scanner->at, " \t\r\n");
        if (at[0] == '#' || (at[0] == '/' && at[1] == '/')) {
            if (!skip_line_comment(scanner))
                return false;
        } else if (at[0] == '/' && at[1] == '*') {
            const char *end = at + 2;
            while (*end && (end[0] != '*' || end[1] != '/'))
                end++;
            if (!*end)
                return FAULT(scanner, at, "this comment never ends; close it with */");
            scanner->at = end + 2;
        } else {
            return true;
        }
    }
}

static void keep(struct scanner *scanner, size_t length)
{
    text_add_bytes(scanner->strict, scanner->at, length);
    scanner->at += length;
}

static void note_position(struct scanner *scanner)
{
    uint32_t offset = (uint32_t)(scanner->at - scanner->text);
    text_add_bytes(scanner->positions, (const char *)&offset, sizeof offset);
    scanner->curly_quote = NULL;
}

/* The length of the escape at `at`, or 0 after reporting it. */
static size_t scan_escape(struct scanner *scanner, const char *at)
{
    if (at[1] && strchr("\"\\/bfnrt", at[1]))
        return 2;
    int32_t code = escape_code_unit(at);
    if (code < 0)
        return FAULT(scanner, at, "a backslash that starts no JSON escape; paths use /");
    if (code == 0)
        return FAULT(scanner, at, "\\u0000 would cut this string short; remove it");
    if (code < 0xd800 || code > 0xdfff)
        return 6;
    int32_t low = escape_code_unit(at + 6);
    if (code < 0xdc00 && low >= 0xdc00 && low <= 0xdfff)
        return 12;
    return FAULT(scanner, at, "%.6s is half of a surrogate pair; write the whole character", at);
}

static bool scan_string(struct scanner *scanner)
{
    const char *at = scanner->at + 1;
    while (*at != '"') {
        size_t length = 1;
        if (*at == '\0' || *at == '\n' || *at == '\r') {
            if (scanner->curly_quote)
                return refuse_curly_quote(scanner, scanner->curly_quote);
            return FAULT(scanner, scanner->at,
                         "this string does not end on its line; close it with \"");
        }
        if ((unsigned char)*at < ' ')
            return FAULT(scanner, at, "the control character U+%04X in a string; remove it", *at);
        if (*at == '\\' && !(length = scan_escape(scanner, at)))
            return false;
        if ((*at & 0xc0) == 0xc0 && !scanner->curly_quote && is_curly_quote(code_at(at)))
            scanner->curly_quote = at;
        at += length;
    }
    keep(scanner, (size_t)(at + 1 - scanner->at));
    return true;
}

static const char *after_digits(const char *at)
{
    size_t count = strspn(at, "0123456789");
    return count ? at + count : NULL;
}

/* The end of the JSON number at `at`, or NULL. */
static const char *after_number(const char *at)
{
    at += *at == '-';
    at = *at == '0' ? at + 1 : after_digits(at);
    if (at && *at == '.')
        at = after_digits(at + 1);
    if (at && (*at == 'e' || *at == 'E'))
        at = after_digits(at + 1 + (at[1] == '+' || at[1] == '-'));
    return at;
}

static size_t word_length(const char *at)
{
    size_t length = 0;
    while (at[length] > ' ' && at[length] <= '~' && !strchr(",:[]{}\"'#", at[length]) &&
           (length == 0 || at[length] != '/' || (at[length + 1] != '/' && at[length + 1] != '*')))
        length++;
    return length;
}

static bool scan_word(struct scanner *scanner)
{
    const char *at = scanner->at;
    size_t length = word_length(at);
    if (length == 0)
        return refuse_unexpected(scanner, "a value");
    bool literal = (length == 4 && (!memcmp(at, "true", 4) || !memcmp(at, "null", 4))) ||
                   (length == 5 && !memcmp(at, "false", 5));
    if (!literal && (length > LONGEST_NUMBER || after_number(at) != at + length))
        return FAULT(scanner, at,
                     "%.*s is not a JSON value; put a string in double quotes, and write true and "
                     "false in lower case",
                     length < 60 ? (int)length : 60, at);
    keep(scanner, length);
    return true;
}

static bool scan_key(struct scanner *scanner)
{
    if (*scanner->at != '"')
        return refuse_unexpected(scanner, "a key in double quotes");
    note_position(scanner);
    if (!scan_string(scanner) || !skip_blanks(scanner))
        return false;
    if (*scanner->at != ':')
        return refuse_after_value(scanner, "':'");
    keep(scanner, 1);
    return skip_blanks(scanner);
}

/* An object or an array, which is the `level`th one open. */
static bool scan_container(struct scanner *scanner, unsigned level)
{
    if (level > DEEPEST_LEVEL)
        return FAULT(scanner, scanner->at, "nested more than 32 levels deep; a policy needs 4");
    bool object = *scanner->at == '{';
    char closer = object ? '}' : ']';
    keep(scanner, 1);
    for (bool first = true;; first = false) {
        if (!skip_blanks(scanner))
            return false;
        if (*scanner->at == closer)
            break;
        if (!first)
            text_add(scanner->strict, ",");
        if (level == 2 && !object && ++scanner->rules > POLICY_MOST_RULES)
            return FAULT(scanner, scanner->at, "more than 50,000 rules; merge rules with *");
        if ((object && !scan_key(scanner)) || !scan_value(scanner, level) || !skip_blanks(scanner))
            return false;
        if (*scanner->at == closer)
            break;
        if (*scanner->at != ',')
            return refuse_after_value(scanner, object ? "',' or '}'" : "',' or ']'");
        scanner->at++;
    }
    keep(scanner, 1);
    return true;
}

static bool scan_value(struct scanner *scanner, unsigned level)
{
    if (++scanner->values > MOST_VALUES)
        return FAULT(scanner, scanner->at, "more than 500,000 values; is this file a policy?");
    note_position(scanner);
    if (*scanner->at == '{' || *scanner->at == '[')
        return scan_container(scanner, level + 1);
    return *scanner->at == '"' ? scan_string(scanner) : scan_word(scanner);
}

bool syntax_check(struct source *source, struct text *strict, struct text *positions)
{
    const char *text = text_string(&source->text);
    struct scanner scanner = {source, strict, positions, .text = text, .at = text};
    if (!skip_blanks(&scanner))
        return false;
    if (*scanner.at == '\0')
        return FAULT(&scanner, text, "the policy is empty; the smallest one is {\"allow\": []}");
    if (*scanner.at != '{')
        return refuse_unexpected(&scanner, "the '{' that opens a policy");
    if (!scan_value(&scanner, 0) || !skip_blanks(&scanner))
        return false;
    if (*scanner.at != '\0')
        return FAULT(&scanner, scanner.at,
                     "text after the '}' that closes the policy; remove it, or move it inside");
    return (!strict->failed && !positions->failed) || source_out_of_memory(source);
}
