#include "cli/trace/bytes.h"

#include <sys/param.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/trace/gzip.h"
#include "lib/base/cleanup.h"
#include "lib/base/utf8.h"

enum {
    CHUNK = 128 * 1024,
    SAMPLE = 1024,
    REPLACEMENT = 0xfffd,
};

#define MAGIC(offset, bytes) bytes, offset, sizeof(bytes) - 1
#define UTF32(order) "UTF-32; convert it with iconv -f UTF-32" order " -t UTF-8"

/* An archive is refused even if records show in it: other members may be compressed. */
static const struct format {
    const char *magic;
    size_t offset, length;
    const char *description;
} formats[] = {
    {MAGIC(0, GZIP_MAGIC), "gzip that was compressed again; unpack it with zcat"},
    {MAGIC(0, "\xfd\x37zXZ\0"), "compressed with xz; unpack it with xzcat"},
    {MAGIC(0, "\x28\xb5\x2f\xfd"), "compressed with zstd; unpack it with zstdcat"},
    {MAGIC(0, "\x04\x22\x4d\x18"), "compressed with lz4; unpack it with lz4cat"},
    {MAGIC(4, "1AY&SY"), "compressed with bzip2; unpack it with bzcat"},
    {MAGIC(0, "PK\3\4"), "a zip archive; unpack it with unzip"},
    {MAGIC(257, "ustar\0"), "a tar archive; unpack it with tar -xf"},
    {MAGIC(257, "ustar  \0"), "a tar archive; unpack it with tar -xf"},
    {MAGIC(0, "LPKSHHRH"), "a binary journal; print it with journalctl --all -o json --file"},
    {MAGIC(0, "\xff\xfe\0\0"), UTF32("")},
    {MAGIC(0, "\0\0\xfe\xff"), UTF32("")},
    {MAGIC(0, "{\0\0\0\"\0\0\0"), UTF32("LE")},
    {MAGIC(0, "\0\0\0{\0\0\0"), UTF32("BE")},
};

struct source {
    int fd;
    const char *name;
    bool ended;
    size_t peeked; /* bytes in `raw` that are still to be handed on */
    struct gzip *gzip;
    uint32_t surrogate; /* a first half that awaits its second */
    char raw[CHUNK];
    char unpacked[CHUNK];
    char decoded[CHUNK * 2];
};

/* Only the last chunk is short, so the first holds any magic, and none splits a code unit. */
static size_t next_raw(void *context, char **bytes)
{
    struct source *source = context;
    size_t length = source->peeked;
    source->peeked = 0;
    while (length < CHUNK && !source->ended) {
        ssize_t got = read(source->fd, source->raw + length, CHUNK - length);
        if (got < 0 && errno != EINTR)
            console_fail("cannot read %s: %s", source->name, strerror(errno));
        source->ended = got == 0;
        length += (size_t)MAX(got, 0);
    }
    *bytes = source->raw;
    return length;
}

static size_t next_chunk(struct source *source, char **bytes)
{
    *bytes = source->unpacked;
    return source->gzip ? gzip_read(source->gzip, *bytes, CHUNK) : next_raw(source, bytes);
}

static bool has_magic(const struct format *format, const char *bytes, size_t length)
{
    return length >= format->offset + format->length &&
           memcmp(bytes + format->offset, format->magic, format->length) == 0;
}

/* Which byte of a UTF-16 code unit is the high one, 0 or 1. Or -1, if this is not UTF-16. */
static int high_byte_of(const char *bytes, size_t length)
{
    if (length >= 2 && (memcmp(bytes, "\xfe\xff", 2) == 0 || memcmp(bytes, "\xff\xfe", 2) == 0))
        return bytes[0] == '\xff';
    /* In ASCII every high byte is zero. A hole in a file has zeros on both sides. */
    size_t zeros[2] = {0};
    length = MIN(length, SAMPLE);
    for (size_t i = 0; i < length; i++)
        zeros[i % 2] += !bytes[i];
    int high = zeros[1] > zeros[0];
    return zeros[high] > length / 8 + 1 && zeros[high] > zeros[!high] * 8 ? high : -1;
}

static size_t decode_utf16(struct source *source, const char *bytes, size_t length, int high)
{
    char *out = source->decoded;
    for (size_t i = 0; i + 1 < length; i += 2) {
        uint32_t code = (uint8_t)bytes[i + high] << 8 | (uint8_t)bytes[i + !high];
        uint32_t first = source->surrogate;
        bool is_second = code >> 10 == 0xdc00 >> 10;
        source->surrogate = code >> 10 == 0xd800 >> 10 ? code : 0;
        if (first && is_second)
            code = 0x10000 + (first - 0xd800) * 0x400 + (code - 0xdc00);
        else if (first || is_second)
            out += utf8_encode(out, REPLACEMENT);
        if (!source->surrogate && (first || !is_second))
            out += utf8_encode(out, code);
    }
    return (size_t)(out - source->decoded);
}

static char *read_text(struct source *source, bytes_receive *receive, void *context)
{
    char *bytes;
    size_t length = next_chunk(source, &bytes);
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        if (has_magic(&formats[i], bytes, length))
            return memory_format("is %s", formats[i].description);
    }
    for (int high = high_byte_of(bytes, length); length; length = next_chunk(source, &bytes)) {
        if (high < 0) {
            receive(context, bytes, length);
            continue;
        }
        static const char swapped[] = "\u2200\u6500\u7600\u6500\u6e00\u7400"; /* "event */
        size_t decoded = decode_utf16(source, bytes, length, high);
        if (memmem(source->decoded, decoded, swapped, strlen(swapped)))
            return memory_copy("is UTF-16 in both byte orders; keep the two in separate files");
        receive(context, source->decoded, decoded);
        if (memmem(bytes, length, "\"event\":", strlen("\"event\":")))
            return memory_copy("is UTF-16 with UTF-8 added to it; keep the two in separate files");
        if (length % 2)
            return memory_copy("is UTF-16 that ends in half a character; copy it again");
    }
    return NULL;
}

char *bytes_read(int fd, const char *name, bytes_receive *receive, void *context)
{
    AUTO_FREE struct source *source = memory_new(sizeof *source);
    source->fd = fd;
    source->name = name;
    char *bytes;
    source->peeked = next_raw(source, &bytes);
    if (has_magic(&formats[0], bytes, source->peeked))
        source->gzip = gzip_open(next_raw, source);
    char *fault = read_text(source, receive, context);
    char *deeper = source->gzip ? gzip_close(source->gzip) : NULL;
    if (deeper)
        free(fault);
    return deeper ? deeper : fault;
}
