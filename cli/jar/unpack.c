#include "cli/jar/unpack.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <zlib.h>

#include "cli/common/console.h"
#include "lib/base/file.h"

enum {
    CHUNK = 64 * 1024
};

struct unpacker {
    const struct content *archive;
    const char *name;
    const struct zip_entry *entry;
    unsigned char *buffer;
    size_t capacity;
    int output; /* receives each full buffer; -1 stops at the first full buffer */
    uint64_t bytes_in, bytes_out;
    uint32_t crc;
};

static _Noreturn void fail(const struct unpacker *state, const char *cause)
{
    console_fail("cannot unpack %s: %s", state->name, cause);
}

/* Reads up to `size` more bytes of the entry's raw data, and returns how many it read. */
static size_t read_input(struct unpacker *state, unsigned char *bytes, size_t size)
{
    size_t length = (size_t)MIN(state->entry->packed_size - state->bytes_in, size);
    ssize_t got = file_read(state->archive->fd, bytes, length,
                            state->archive->start + state->entry->offset + state->bytes_in);
    if (got < 0)
        fail(state, strerror(errno));
    state->bytes_in += (size_t)got;
    return (size_t)got;
}

/* Checksums and writes the first `length` bytes of the buffer. Returns whether to unpack more. */
static bool write_output(struct unpacker *state, size_t length)
{
    state->bytes_out += length;
    if (state->bytes_out > state->entry->size || (state->output < 0 && length == state->capacity))
        return false;
    if (state->output >= 0)
        state->crc = (uint32_t)crc32(state->crc, state->buffer, (uInt)length);
    for (size_t done = 0; state->output >= 0 && done < length;) {
        ssize_t count = write(state->output, state->buffer + done, length - done);
        if (count <= 0)
            fail(state, strerror(count < 0 ? errno : EIO));
        done += (size_t)count;
    }
    return length == state->capacity;
}

/* Decompresses the entry. Returns false if the deflate stream is truncated or invalid. */
static bool inflate_entry(struct unpacker *state)
{
    unsigned char input[CHUNK];
    z_stream stream = {0};
    /* Negative window bits select raw deflate, without a zlib header. */
    int status = inflateInit2(&stream, -MAX_WBITS);
    do {
        stream.next_out = state->buffer;
        stream.avail_out = (uInt)state->capacity;
        while (status == Z_OK && stream.avail_out > 0) {
            if (stream.avail_in == 0) {
                stream.avail_in = (uInt)read_input(state, input, MIN(CHUNK, state->capacity + 64));
                stream.next_in = input;
            }
            /* Z_FINISH saves zlib from keeping a window, when all of the entry is at hand. */
            bool is_whole = state->entry->size < state->capacity &&
                            state->bytes_in == state->entry->packed_size;
            status = inflate(&stream, is_whole ? Z_FINISH : Z_NO_FLUSH);
        }
    } while (write_output(state, state->capacity - stream.avail_out));
    inflateEnd(&stream);
    if (status == Z_MEM_ERROR || status == Z_VERSION_ERROR)
        fail(state, zError(status));
    return status == Z_OK || status == Z_STREAM_END;
}

static const char *unpack(struct unpacker *state)
{
    const struct zip_entry *entry = state->entry;
    if (entry->encrypted)
        return "it is encrypted";
    if (entry->method != ZIP_STORED && entry->method != ZIP_DEFLATED)
        return "it is compressed by a method that Java does not support";
    if (entry->method == ZIP_DEFLATED && !inflate_entry(state))
        return "its compressed data is corrupt";
    while (entry->method == ZIP_STORED &&
           write_output(state, read_input(state, state->buffer, state->capacity)))
        continue;
    if (state->output < 0 && state->bytes_out == state->capacity && state->capacity <= entry->size)
        return NULL;
    if (state->bytes_out != entry->size)
        return "its size differs from that in the directory";
    return state->output < 0 || state->crc == entry->crc ? NULL : "its checksum is wrong";
}

const char *unpack_head(const struct content *archive, const char *name,
                        const struct zip_entry *entry, unsigned char *buffer, size_t size)
{
    return unpack(&(struct unpacker){archive, name, entry, buffer, size, .output = -1});
}

const char *unpack_entry(const struct content *archive, const char *name,
                         const struct zip_entry *entry, bool in_place, struct content *content)
{
    in_place &= entry->method == ZIP_STORED && !entry->encrypted;
    int fd = in_place ? fcntl(archive->fd, F_DUPFD_CLOEXEC, 0) : memfd_create("entry", MFD_CLOEXEC);
    *content = (struct content){fd, in_place ? archive->start + entry->offset : 0, entry->size};
    unsigned char buffer[CHUNK];
    struct unpacker state = {archive, name, entry, buffer, sizeof buffer, fd};
    if (fd < 0)
        fail(&state, strerror(errno));
    signal(SIGXFSZ, SIG_IGN); /* `ulimit -f` applies to a memfd too */
    return in_place ? NULL : unpack(&state);
}

const char *unpack_gzip(const char *name, uint64_t limit, struct content *content)
{
    unsigned char buffer[CHUNK];
    struct unpacker state = {.name = name,
                             .entry = &(struct zip_entry){.size = UINT64_MAX},
                             .buffer = buffer,
                             .output = memfd_create("entry", MFD_CLOEXEC)};
    gzFile file = lseek(content->fd, 0, SEEK_SET) == 0 ? gzdopen(content->fd, "r") : NULL;
    if (!file || state.output < 0)
        fail(&state, strerror(errno));
    int length;
    while ((length = gzread(file, buffer, (unsigned)MIN(CHUNK, limit - state.bytes_out))) > 0)
        write_output(&state, (size_t)length);
    *content = (struct content){state.output, 0, state.bytes_out};
    bool is_cut_off = gzclose_r(file) != Z_OK && state.bytes_out < limit;
    return length < 0 || is_cut_off ? "its gzip data is corrupt or cut off" : NULL;
}
