/*
 * Small reads from a range of an untrusted file, through a few buffered windows. It uses pread, so
 * a file that shrinks meanwhile gives a short read rather than SIGBUS. No locks.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/text.h"

enum {
    READER_WINDOW = 2048,
    READER_WINDOW_COUNT = 3, /* a symbol table, its versions and its names */
};

struct reader_window {
    unsigned char *bytes;
    uint64_t at;
    size_t length;
    uint64_t last_used;
};

struct reader {
    int fd;
    uint64_t start;
    uint64_t size;
    int error; /* errno of a failed read or allocation; 0 if the file was merely too short */
    uint64_t clock;
    size_t latest;             /* the window that was used last */
    struct reader_window head; /* from reader_read_ahead */
    struct reader_window windows[READER_WINDOW_COUNT];
};

#define AUTO_READER __attribute__((cleanup(reader_free)))

/* The descriptor stays the caller's. Positions below count from `start`. */
struct reader reader_of(int fd, uint64_t start, uint64_t size);
void reader_free(struct reader *reader);

/* Reads the first `length` bytes in one go, and keeps them. Call it once, before any other. */
void reader_read_ahead(struct reader *reader, size_t length);

static inline bool reader_window_holds(const struct reader_window *window, uint64_t at,
                                       size_t length)
{
    return at >= window->at && length <= window->length &&
           at - window->at <= window->length - length;
}

/* For reader_bytes: one that holds those bytes, read if need be; or NULL. */
const struct reader_window *reader_window_for(struct reader *reader, uint64_t at, size_t length);

/* `length` bytes, at most READER_WINDOW, unaligned and valid until the next call; or NULL. */
static inline const unsigned char *reader_bytes(struct reader *reader, uint64_t at, size_t length)
{
    /* Most reads go on where the last one ended. */
    const struct reader_window *window =
        at < reader->head.length ? &reader->head : &reader->windows[reader->latest];
    if (length == 0 || !reader_window_holds(window, at, length))
        window = reader_window_for(reader, at, length);
    return window ? window->bytes + (at - window->at) : NULL;
}

/* The little-endian number in such bytes. */
static inline uint64_t reader_number(const unsigned char *bytes, size_t length)
{
    uint64_t number = 0;
    while (length-- > 0)
        number = number << 8 | bytes[length];
    return number;
}

/* Adds the string at `at` to `out`. False unless its NUL comes within `limit` bytes. */
bool reader_string(struct reader *reader, uint64_t at, uint64_t limit, struct text *out);

/* Passes `allocated` through; if it is NULL, sets `error`. */
void *reader_require(struct reader *reader, void *allocated);

/* False, with errno, if `error` is set. */
bool reader_succeeded(const struct reader *reader);
