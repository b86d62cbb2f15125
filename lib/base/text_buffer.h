/*
 * A growable string buffer. A failed allocation sets `failed` and makes later additions do nothing,
 * so callers build a string first and check once. Start from {0}. It takes no locks.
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
    bool fixed; /* `data` is the caller's array, and cannot grow */
};

/* Makes a text that is stored in `array`, for code that must not allocate. Do not free it. */
#define TEXT_IN(array) ((struct text){memset(array, 0, 1), 0, sizeof(array), .fixed = true})

#define AUTO_TEXT __attribute__((cleanup(text_free)))
#define PRINTF_LIKE(at, first) __attribute__((format(printf, at, first)))

/* Makes room for `more` bytes and a NUL. Returns false if this or an earlier allocation failed. */
bool text_reserve(struct text *text, size_t more);

/* Appending is inline because a trace record is built from about a hundred small literals. */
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

/* Adds a time, given in nanoseconds since 1970, in the format of RFC 3339 and in UTC. */
void text_add_time(struct text *text, uint64_t wall_ns);

void text_addf(struct text *text, const char *format, ...) PRINTF_LIKE(2, 3);
void text_vaddf(struct text *text, const char *format, va_list arguments) PRINTF_LIKE(2, 0);

/* Returns the string, which is "" for an empty text. It is valid until the next addition. */
const char *text_string(const struct text *text);

/* Returns the string for the caller to free, or NULL if memory ran out. Resets the text. */
char *text_take(struct text *text);

/* Empties the text and keeps its memory. */
void text_clear(struct text *text);
void text_free(struct text *text);

/* Returns a new text, formatted as by printf. */
struct text text_of(const char *format, ...) PRINTF_LIKE(1, 2);

/* Returns a formatted string for the caller to free, or NULL if memory runs out. */
#define text_format(...) text_take((struct text[]){text_of(__VA_ARGS__)})
