/*
 * Numbers, UUIDs and mktemp's default template are known by their shape, so they are always
 * found. Letters from another template are told from words by a guess, which misses some.
 */
#include "base/random_name.h"

#include <string.h>

#define DIGITS "0123456789"
#define HEX_DIGITS DIGITS "abcdefABCDEF"
#define LOWER "abcdefghijklmnopqrstuvwxyz"
#define UPPER "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define ALPHANUMERIC DIGITS LOWER UPPER

enum {
    FEWEST_DIGITS = 9,      /* a date has eight */
    FEWEST_HEX_DIGITS = 13, /* an abbreviated commit has up to twelve */
    SHORTEST_TEMPLATE = 6,  /* XXXXXX */
    LONG_TEMPLATE = 8,
    ANDROID_TOKEN = 22, /* 16 bytes in base64, before the "==" */
};

static bool is_one_of(char character, const char *set)
{
    return character != '\0' && strchr(set, character);
}

static size_t uuid_length(const char *at)
{
    static const char shape[] = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";
    for (size_t i = 0; shape[i]; i++) {
        if (!is_one_of(at[i], shape[i] == 'x' ? HEX_DIGITS : "-"))
            return 0;
    }
    return sizeof shape - 1;
}

/* Android installs into /data/app/~~TOKEN==/PACKAGE-TOKEN==, anew at each update. */
static size_t android_token_length(const char *at)
{
    bool found =
        strspn(at, ALPHANUMERIC "-_") == ANDROID_TOKEN && strncmp(at + ANDROID_TOKEN, "==", 2) == 0;
    return found ? ANDROID_TOKEN : 0;
}

/* "OpenCL2" has three pieces. Random letters make many short ones. */
static size_t count_pieces(const char *word, size_t length)
{
    size_t pieces = 1;
    for (size_t i = 1; i < length; i++) {
        bool digit_edge = is_one_of(word[i], DIGITS) != is_one_of(word[i - 1], DIGITS);
        bool hump = is_one_of(word[i], UPPER) && is_one_of(word[i - 1], LOWER);
        bool capitals_end = i > 1 && is_one_of(word[i], LOWER) && is_one_of(word[i - 1], UPPER) &&
                            is_one_of(word[i - 2], UPPER);
        pieces += digit_edge || hump || capitals_end;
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
    bool mixed_case = strcspn(word, UPPER) < length && strcspn(word, LOWER) < length;
    if (!mixed_case || before == 0 || word[-1] == '/' || strncmp(word, "lib", 3) == 0)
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
    if (at == path || !is_one_of(at[-1], ALPHANUMERIC)) {
        if (android_token_length(at))
            return ANDROID_TOKEN;
        length = strspn(at, ALPHANUMERIC);
        if (length >= FEWEST_HEX_DIGITS && strspn(at, HEX_DIGITS) == length)
            return length;
        if (is_filled_template(path, at, length))
            return length;
    }
    length = is_one_of(*at, DIGITS) ? strspn(at, DIGITS) : 0;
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
