/* Compares strings and splits lists of strings. Nothing here allocates or uses the locale. */
#pragma once

#include <stdbool.h>
#include <string.h>

static inline bool is_digit(long code)
{
    return code >= '0' && code <= '9';
}

static inline bool is_letter(long code)
{
    return (code | 0x20) >= 'a' && (code | 0x20) <= 'z';
}

static inline bool is_alphanumeric(long code)
{
    return is_digit(code) || is_letter(code);
}

static inline int lower_case(char letter)
{
    return letter >= 'A' && letter <= 'Z' ? letter | 0x20 : letter;
}

/* Returns the value of a hexadecimal digit, or -1. */
static inline int hex_value(char digit)
{
    int lower = digit | 0x20;
    return is_digit(digit) ? digit - '0' : lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : -1;
}

/* Compares two strings, either of which may be NULL. NULL equals only NULL. */
static inline bool equals(const char *one, const char *other)
{
    return one && other ? strcmp(one, other) == 0 : one == other;
}

static inline bool starts_with(const char *string, const char *prefix)
{
    return strncmp(string, prefix, strlen(prefix)) == 0;
}

static inline bool ends_with(const char *string, const char *suffix)
{
    size_t length = strlen(string);
    return length >= strlen(suffix) && strcmp(string + length - strlen(suffix), suffix) == 0;
}

/* Replaces each `from` with `to`, in place. A NULL string is empty. */
static inline void replace_char(char *string, char from, char to)
{
    for (; string && *string; string++)
        if (*string == from)
            *string = to;
}

/* Loops over a NUL-separated list that ends in two NULs, as in "a\0b\0\0". A NULL list is empty. */
#define EACH_STRING(string, list)                                                                  \
    for (const char *(string) = (list); (string) && *(string); (string) += strlen(string) + 1)

/* A part of a longer string, which is therefore not NUL-terminated. */
struct piece {
    const char *at;
    size_t length;
};

static inline struct piece piece_of(const char *string)
{
    return (struct piece){string, strlen(string)};
}

static inline bool piece_next(struct piece *piece, const char *separators)
{
    if (!piece->at || !piece->at[piece->length])
        return false;
    piece->at += piece->length + strspn(piece->at + piece->length, separators);
    piece->length = strcspn(piece->at, separators);
    return piece->length > 0;
}

/* Loops over the non-empty pieces of `list` between any of `separators`. A NULL list is empty. */
#define EACH_PIECE(name, list, separators)                                                         \
    for (struct piece(name) = {(list), 0}; piece_next(&(name), (separators));)

static inline bool piece_is(struct piece piece, const char *string)
{
    return piece.length == strlen(string) && memcmp(piece.at, string, piece.length) == 0;
}

/* Returns whether `word` is in the space-separated `list`, ignoring ASCII case. */
static inline bool piece_is_in_list_any_case(struct piece word, const char *list)
{
    EACH_PIECE (piece, list, " ") {
        size_t same = 0;
        while (same < piece.length && same < word.length &&
               lower_case(piece.at[same]) == lower_case(word.at[same]))
            same++;
        if (same == piece.length && same == word.length)
            return true;
    }
    return false;
}

static inline bool is_in_list(const char *word, const char *list, const char *separators)
{
    EACH_PIECE (piece, list, separators)
        if (piece_is(piece, word))
            return true;
    return false;
}
