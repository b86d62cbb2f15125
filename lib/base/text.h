/*
 * A growing string. A failed allocation sets `failed` and makes later additions do nothing, so
 * callers build first and check once. Start from {0}. No locks.
 */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct text {
    char *data; /* NUL-terminated, or NULL while empty */
    size_t length;
    size_t capacity;
    bool failed;
    bool fixed; /* `data` is the caller's, and cannot grow */
};

/* A text in an array, for code that must not allocate. Do not free it. */
#define TEXT_IN(array) ((struct text){memset(array, 0, 1), 0, sizeof(array), .fixed = true})

#define AUTO_TEXT __attribute__((cleanup(text_free)))
#define PRINTF_LIKE(at, first) __attribute__((format(printf, at, first)))

/* Makes room for `more` bytes and a NUL. False if the text has failed. */
bool text_reserve(struct text *text, size_t more);

/* Inline, because a trace record is made of a hundred small literals. */
static inline void text_add_bytes(struct text *text, const char *bytes, size_t length)
{
    bool fits = text->data && length < text->capacity - text->length && !text->failed;
    if (length == 0 || (!fits && !text_reserve(text, length)))
        return;
    memcpy(text->data + text->length, bytes, length);
    text->length += length;
    text->data[text->length] = '\0';
}

static inline void text_add(struct text *text, const char *string)
{
    text_add_bytes(text, string, strlen(string));
}

void text_add_number(struct text *text, uint64_t number);

/* In RFC 3339, from nanoseconds since 1970. */
void text_add_time(struct text *text, uint64_t wall_ns);

void text_addf(struct text *text, const char *format, ...) PRINTF_LIKE(2, 3);
void text_vaddf(struct text *text, const char *format, va_list arguments) PRINTF_LIKE(2, 0);

/* Never NULL: an empty text reads as "". Valid until the next addition. */
const char *text_string(const struct text *text);

/* Hands the string to the caller, who frees it, and resets the text. NULL if `failed`. */
char *text_take(struct text *text);

/* Empties the text and keeps its memory. */
void text_clear(struct text *text);
void text_free(struct text *text);

/* A new text. */
struct text text_of(const char *format, ...) PRINTF_LIKE(1, 2);

/* A new string for the caller to free, or NULL. */
#define text_format(...) text_take((struct text[]){text_of(__VA_ARGS__)})
