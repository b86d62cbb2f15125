#include "lib/formats/reader.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/file.h"

struct reader reader_of(int fd, uint64_t start, uint64_t size)
{
    bool addressable = start <= INT64_MAX && size <= INT64_MAX - start;
    return (struct reader){.fd = fd, .start = start, .size = addressable ? size : 0};
}

void reader_free(struct reader *reader)
{
    cleanup_free(&reader->memory);
    reader->memory = NULL;
}

void *reader_require(struct reader *reader, void *allocated)
{
    if (!allocated)
        reader->error = ENOMEM;
    return allocated;
}

static unsigned char *reader_memory(const struct reader *reader, const struct reader_window *window)
{
    return reader->memory + (window - reader->windows) * READER_WINDOW;
}

static bool reader_window_holds(const struct reader_window *window, uint64_t at, size_t length)
{
    return at >= window->at && length <= window->length &&
           at - window->at <= window->length - length;
}

static void reader_fill(struct reader *reader, struct reader_window *window, uint64_t at)
{
    size_t wanted = reader->size - at < READER_WINDOW ? (size_t)(reader->size - at) : READER_WINDOW;
    ssize_t got = file_read(reader->fd, reader_memory(reader, window), wanted, reader->start + at);
    window->at = at;
    window->length = got < 0 ? 0 : (size_t)got;
    if (got < 0)
        reader->error = errno;
}

static struct reader_window *reader_window_for(struct reader *reader, uint64_t at, size_t length)
{
    if (reader->error || length == 0 || at > reader->size || length > reader->size - at)
        return NULL;
    if (!reader->memory)
        reader->memory = malloc((size_t)READER_WINDOW_COUNT * READER_WINDOW);
    if (!reader_require(reader, reader->memory))
        return NULL;
    struct reader_window *chosen = &reader->windows[0];
    bool held = false;
    for (size_t i = 0; i < READER_WINDOW_COUNT && !held; i++) {
        held = reader_window_holds(&reader->windows[i], at, length);
        if (held || reader->windows[i].last_used < chosen->last_used)
            chosen = &reader->windows[i];
    }
    chosen->last_used = ++reader->clock;
    reader->latest = (size_t)(chosen - reader->windows);
    if (!held)
        reader_fill(reader, chosen, at);
    return held || reader_window_holds(chosen, at, length) ? chosen : NULL;
}

const unsigned char *reader_bytes(struct reader *reader, uint64_t at, size_t length)
{
    /* Most reads go on where the last one ended. */
    const struct reader_window *window = &reader->windows[reader->latest];
    if (length == 0 || !reader_window_holds(window, at, length))
        window = reader_window_for(reader, at, length);
    return window ? reader_memory(reader, window) + (at - window->at) : NULL;
}

bool reader_string(struct reader *reader, uint64_t at, uint64_t limit, struct text *out)
{
    while (limit > 0) {
        const struct reader_window *window = reader_window_for(reader, at, 1);
        if (!window)
            return false;
        const char *bytes = (const char *)reader_memory(reader, window) + (at - window->at);
        size_t available = window->length - (size_t)(at - window->at);
        if (available > limit)
            available = (size_t)limit;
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
