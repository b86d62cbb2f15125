#include "lib/formats/reader.h"

#include <sys/param.h>

#include "lib/base/cleanup.h"
#include "lib/base/file.h"

struct reader reader_of(int fd, uint64_t start, uint64_t size)
{
    bool addressable = start <= INT64_MAX && size <= INT64_MAX - start;
    return (struct reader){.fd = fd, .start = start, .size = addressable ? size : 0};
}

void reader_free(struct reader *reader)
{
    if (!reader->borrows_head)
        cleanup_free(&reader->head.bytes);
    reader->head = (struct reader_window){0};
    for (size_t i = 0; i < READER_WINDOW_COUNT; i++) {
        cleanup_free(&reader->windows[i].bytes);
        reader->windows[i] = (struct reader_window){0};
    }
}

void *reader_require(struct reader *reader, void *allocated)
{
    if (!allocated)
        reader->error = ENOMEM;
    return allocated;
}

/* Reads into a window from `at`. Every call for one window must pass the same `capacity`. */
static void fill_window(struct reader *reader, struct reader_window *window, uint64_t at,
                        size_t capacity)
{
    if (!window->bytes && !(window->bytes = reader_require(reader, malloc(capacity))))
        return;
    ssize_t got =
        file_read(reader->fd, window->bytes, MIN(reader->size - at, capacity), reader->start + at);
    window->at = at;
    window->length = got < 0 ? 0 : (size_t)got;
    if (got < 0)
        reader->error = errno;
}

void reader_read_ahead(struct reader *reader, size_t length)
{
    if (reader->size > 0)
        fill_window(reader, &reader->head, 0, MIN(reader->size, length));
}

static bool window_holds(const struct reader_window *window, uint64_t at, size_t length)
{
    return at >= window->at && length <= window->length &&
           at - window->at <= window->length - length;
}

/* Returns a window that holds the bytes, refilling the least recently used if needed; or NULL. */
static const struct reader_window *find_window(struct reader *reader, uint64_t at, size_t length)
{
    if (reader->error || length == 0 || at > reader->size || length > reader->size - at)
        return NULL;
    if (window_holds(&reader->head, at, length))
        return &reader->head;
    struct reader_window *oldest = reader->windows;
    for (struct reader_window *window = oldest; window < reader->windows + READER_WINDOW_COUNT;
         window++) {
        if (window_holds(window, at, length)) {
            window->last_used = ++reader->clock;
            return window;
        }
        oldest = window->last_used < oldest->last_used ? window : oldest;
    }
    oldest->last_used = ++reader->clock;
    fill_window(reader, oldest, at, READER_WINDOW);
    return window_holds(oldest, at, length) ? oldest : NULL;
}

const unsigned char *reader_bytes(struct reader *reader, uint64_t at, size_t length)
{
    const struct reader_window *window = find_window(reader, at, length);
    return window ? window->bytes + (at - window->at) : NULL;
}

bool reader_string(struct reader *reader, uint64_t at, uint64_t limit, struct text *out)
{
    while (limit > 0) {
        const struct reader_window *window = find_window(reader, at, 1);
        if (!window)
            return false;
        const char *bytes = (const char *)window->bytes + (at - window->at);
        size_t available = MIN(window->length - (at - window->at), limit);
        size_t length = strnlen(bytes, available);
        text_add_bytes(out, bytes, length);
        if (out->failed) {
            reader->error = ENOMEM;
            return false;
        }
        if (length < available)
            return true;
        at += length;
        limit -= length;
    }
    return false;
}

bool reader_succeeded(const struct reader *reader)
{
    if (reader->error)
        errno = reader->error;
    return reader->error == 0;
}
