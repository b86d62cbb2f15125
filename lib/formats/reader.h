/*
 * Makes small, bounds-checked reads from a range of an untrusted file, through a few buffers called
 * windows. It uses pread, so a file that shrinks gives a short read rather than SIGBUS. No locks.
 */
#pragma once

#include "lib/base/text_buffer.h"

enum {
    READER_WINDOW = 2048,
    READER_WINDOW_COUNT = 3, /* one each for a symbol table, its versions and its names */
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
    int error;      /* errno of a failed read or allocation; 0 if the file was merely too short */
    uint64_t clock; /* counts accesses, to find the least recently used window */
    struct reader_window head; /* filled by reader_read_ahead, and never evicted */
    bool borrows_head;         /* `head` is the caller's mapping of the whole range instead */
    struct reader_window windows[READER_WINDOW_COUNT];
};

#define AUTO_READER __attribute__((cleanup(reader_free)))

/* Returns a reader whose positions count from `start`. The caller still owns `fd`. */
struct reader reader_of(int fd, uint64_t start, uint64_t size);
void reader_free(struct reader *reader);

/* Buffers the first `length` bytes with one read. Call it at most once, before any other read. */
void reader_read_ahead(struct reader *reader, size_t length);

/*
 * Returns the `length` bytes at `at`, or NULL if they cannot all be read. `length` is at most
 * READER_WINDOW. The bytes are unaligned, and valid until the next call on this reader.
 */
const unsigned char *reader_bytes(struct reader *reader, uint64_t at, size_t length);

/* Decodes a little-endian number of `length` bytes. */
static inline uint64_t reader_number(const unsigned char *bytes, size_t length)
{
    uint64_t number = 0;
    while (length-- > 0)
        number = number << 8 | bytes[length];
    return number;
}

/* Appends the string at `at` to `out`. Returns false unless its NUL is within `limit` bytes. */
bool reader_string(struct reader *reader, uint64_t at, uint64_t limit, struct text *out);

/* Returns `allocated`, and sets the reader's error to ENOMEM if that is NULL. */
void *reader_require(struct reader *reader, void *allocated);

/* Returns false, with errno, if a read or an allocation has failed. */
bool reader_succeeded(const struct reader *reader);
