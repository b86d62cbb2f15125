/*
 * Numbers, UUIDs and mktemp's default template are known by their shape, so they are always
 * found. Letters from another template are told from words by a guess, which misses some.
 */
#include "lib/base/random_name.h"

#include <stdint.h>
#include <string.h>

enum {
    FEWEST_DIGITS = 9,      /* a date has eight */
    FEWEST_HEX_DIGITS = 13, /* an abbreviated commit has up to twelve */
    SHORTEST_TEMPLATE = 6,  /* XXXXXX */
    LONG_TEMPLATE = 8,
    ANDROID_TOKEN = 22, /* 16 bytes in base64, before the "==" */
};

enum {
    DIGIT = 1,
    LOWER = 2,
    UPPER = 4,
    HEX = 8,
    DASH = 16,
    ALPHANUMERIC = DIGIT | LOWER | UPPER,
};

static unsigned class_of(char character)
{
    if (character >= 'a' && character <= 'z')
        return character <= 'f' ? LOWER | HEX : LOWER;
    if (character >= '0' && character <= '9')
        return DIGIT | HEX;
    if (character >= 'A' && character <= 'Z')
        return character <= 'F' ? UPPER | HEX : UPPER;
    return character == '-' || character == '_' ? DASH : 0;
}

static size_t span(const char *at, unsigned classes, size_t limit)
{
    size_t length = 0;
    while (length < limit && class_of(at[length]) & classes)
        length++;
    return length;
}

static size_t uuid_length(const char *at)
{
    static const char shape[] = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";
    for (size_t i = 0; shape[i]; i++) {
        if (!(class_of(at[i]) & (shape[i] == 'x' ? HEX : DASH)))
            return 0;
    }
    return sizeof shape - 1;
}

/* Android installs into /data/app/~~TOKEN==/PACKAGE-TOKEN==, anew at each update. */
static bool is_android_token(const char *at)
{
    return span(at, ALPHANUMERIC | DASH, ANDROID_TOKEN) == ANDROID_TOKEN &&
           strncmp(at + ANDROID_TOKEN, "==", 2) == 0;
}

/* "OpenCL2" has three pieces. Random letters make many short ones. */
static size_t count_pieces(const char *word, size_t length)
{
    size_t pieces = 1;
    for (size_t i = 1; i < length; i++) {
        unsigned before = class_of(word[i - 1]) & ALPHANUMERIC;
        unsigned here = class_of(word[i]) & ALPHANUMERIC;
        bool capitalised =
            before == UPPER && here == LOWER && (i == 1 || !(class_of(word[i - 2]) & UPPER));
        pieces += here != before && !capitalised;
    }
    return pieces;
}

static bool is_filled_template(const char *path, const char *word, size_t length)
{
    size_t before = (size_t)(word - path);
    if (length < SHORTEST_TEMPLATE)
        return false;
    if (before >= 4 && strncmp(word - 4, "tmp.", 4) == 0 && (before == 4 || word[-5] == '/'))
        return true;
    bool one_case =
        span(word, DIGIT | LOWER, length) == length || span(word, DIGIT | UPPER, length) == length;
    if (one_case || before == 0 || word[-1] == '/' || strncmp(word, "lib", 3) == 0)
        return false;
    size_t pieces = count_pieces(word, length);
    if (length < LONG_TEMPLATE)
        return word[-1] == '.' && pieces >= 3;
    return pieces >= 4 && pieces * 3 > length;
}

/* The length of the random stretch that starts exactly at `at`, or 0. */
static size_t stretch_at(const char *path, const char *at)
{
    size_t length = uuid_length(at);
    if (length)
        return length;
    /* The kernel's name for a file of O_TMPFILE is "#" and its inode number. */
    if (at > path && at[-1] == '#' && (at == path + 1 || at[-2] == '/') &&
        !at[length = span(at, DIGIT, SIZE_MAX)])
        return length;
    if (at == path || !(class_of(at[-1]) & ALPHANUMERIC)) {
        if (is_android_token(at))
            return ANDROID_TOKEN;
        length = span(at, ALPHANUMERIC, SIZE_MAX);
        if (length >= FEWEST_HEX_DIGITS && span(at, HEX, length) == length)
            return length;
        if (is_filled_template(path, at, length))
            return length;
    }
    length = span(at, DIGIT, SIZE_MAX);
    return length >= FEWEST_DIGITS ? length : 0;
}

bool random_name_find(const char *path, size_t *start, size_t *length)
{
    for (const char *at = path; *at; at++) {
        size_t found = stretch_at(path, at);
        if (found) {
            *start = (size_t)(at - path);
            *length = found;
            return true;
        }
    }
    return false;
}

void random_name_add_shape(struct text *out, const char *path, random_name_literal *literal)
{
    const char *rest = path;
    size_t start;
    size_t length;
    while (random_name_find(rest, &start, &length)) {
        literal(out, rest, start);
        if (start > 0 || rest == path)
            text_add(out, "*");
        rest += start + length;
    }
    literal(out, rest, strlen(rest));
}
