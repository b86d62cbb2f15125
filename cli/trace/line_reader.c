#include "cli/trace/line_reader.h"

#include <iconv.h>
#include <zlib.h>

#include "cli/common/console.h"

enum {
    CHUNK_SIZE = 128 * 1024,
    LONGEST_LINE = 4 * 1024 * 1024,
};

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define GZIP_MAGIC "\x1f\x8b"
#define MAGIC(offset, bytes) bytes, offset, sizeof(bytes) - 1

/* An archive is refused even if some records are visible, since other members may be compressed. */
static const struct format {
    const char *magic;
    size_t offset, length;
    const char *description;
} refused_formats[] = {
    {MAGIC(0, GZIP_MAGIC), "gzip that was compressed again; unpack it with zcat"},
    {MAGIC(0, "\xfd\x37zXZ\0"), "compressed with xz; unpack it with xzcat"},
    {MAGIC(0, "\x28\xb5\x2f\xfd"), "compressed with zstd; unpack it with zstdcat"},
    {MAGIC(0, "\x04\x22\x4d\x18"), "compressed with lz4; unpack it with lz4cat"},
    {MAGIC(4, "1AY&SY"), "compressed with bzip2; unpack it with bzcat"},
    {MAGIC(0, "PK\3\4"), "a zip archive; unpack it with unzip"},
    {MAGIC(257, "ustar\0"), "a tar archive; unpack it with tar -xf"},
    {MAGIC(257, "ustar  \0"), "a tar archive; unpack it with tar -xf"},
    {MAGIC(0, "LPKSHHRH"), "a binary journal; print it with journalctl --all -o json --file"},
};

struct reader {
    FILE *file;
    const char *name;
    line_receiver *receive;
    void *context;
    z_stream gzip;      /* next_in is NULL unless the file is gzip */
    int gzip_status;    /* Z_STREAM_END between members */
    struct text line;   /* the start of a line that continues in the next chunk */
    struct text object; /* the lines of an indented object so far */
    size_t indent;      /* the indentation of that object's braces */
    char compressed[CHUNK_SIZE], chunk[CHUNK_SIZE], converted[2 * CHUNK_SIZE];
};

static void flush_object(struct reader *reader)
{
    if (!reader->object.length)
        return;
    text_add(&reader->object, "\n");
    reader->receive(reader->context, (char *)memory_text(&reader->object), reader->object.length);
    text_clear(&reader->object);
}

/* Indentation decides where an object ends, so a truncated object cannot swallow the next lines. */
static void add_line(struct reader *reader, char *line, size_t length)
{
    char *end = line + length;
    /* Each concatenated file may have a byte order mark. RFC 7464 puts 0x1e before each value. */
    line += starts_with(line, BYTE_ORDER_MARK) ? strlen(BYTE_ORDER_MARK) : *line == '\x1e';
    size_t indent = 0;
    while (line[indent] == ' ' || line[indent] == '\t')
        indent++;
    struct piece trimmed = {line + indent, (size_t)(end - line) - indent - 1};
    while (trimmed.length && memchr((char[]){'\r', ' '}, trimmed.at[trimmed.length - 1], 2))
        trimmed.length--;
    if (!trimmed.length)
        return;
    bool closes = indent == reader->indent && *trimmed.at == '}';
    if (reader->object.length + length > LONGEST_LINE || (indent <= reader->indent && !closes))
        flush_object(reader);
    if (reader->object.length) {
        text_add_bytes(&reader->object, trimmed.at, trimmed.length);
        if (closes)
            flush_object(reader);
    } else if (piece_is(trimmed, "{")) {
        text_add(&reader->object, "{");
        reader->indent = indent;
    } else if (indent > 0 || (!piece_is(trimmed, "[") && !piece_is(trimmed, "]"))) {
        reader->receive(reader->context, line, (size_t)(end - line));
    }
}

/* Passes on the first `length` bytes of the buffered line as a line of their own. */
static void flush_line(struct reader *reader, size_t length)
{
    if (!length)
        return;
    char *line = (char *)memory_text(&reader->line);
    char next = line[length];
    line[length] = '\n';
    add_line(reader, line, length + 1);
    line[length] = next;
    reader->line.length -= length;
    memmove(line, line + length, reader->line.length + 1);
}

static void add_text(struct reader *reader, char *bytes, size_t length)
{
    struct text *line = &reader->line;
    /* Rotating a log by truncation leaves a run of NULs of any length. Keep only its start. */
    if (length && line->length && !line->data[line->length - 1] && !*bytes &&
        memcmp(bytes, bytes + 1, length - 1) == 0)
        return;
    char *end = bytes + length;
    for (char *stop; (stop = memchr(bytes, '\n', (size_t)(end - bytes))); bytes = stop + 1) {
        if (line->length) {
            text_add_bytes(line, bytes, (size_t)(stop - bytes));
            flush_line(reader, line->length);
        } else {
            add_line(reader, bytes, (size_t)(stop + 1 - bytes));
        }
    }
    text_add_bytes(line, bytes, (size_t)(end - bytes));
    const char *buffered = memory_text(line);
    if (line->length < LONGEST_LINE)
        return;
    /* A JSON array on one line can have any length, so split a long line before a record. */
    size_t split = line->length;
    while (split > line->length / 2 &&
           !(buffered[split] == '{' && starts_with(buffered + split, "{\"v\":")))
        split--;
    flush_line(reader, split);
}

static size_t read_raw(struct reader *reader, char *buffer, size_t size)
{
    size_t length = fread(buffer, 1, size, reader->file);
    if (ferror(reader->file))
        console_fail("cannot read %s: %s", reader->name, strerror(errno));
    return length;
}

/*
 * Fills `buffer` with uncompressed bytes, and returns fewer than `size` only at the end. It calls
 * inflate because gzread would silently drop plain text that follows a gzip member.
 */
static size_t read_chunk(struct reader *reader, char *buffer, size_t size)
{
    z_stream *gzip = &reader->gzip;
    if (!gzip->next_in)
        return read_raw(reader, buffer, size);
    gzip->next_out = (Bytef *)buffer;
    gzip->avail_out = (uInt)size;
    while (gzip->avail_out &&
           (reader->gzip_status == Z_OK || reader->gzip_status == Z_STREAM_END)) {
        if (!gzip->avail_in) {
            gzip->avail_in = (uInt)read_raw(reader, reader->compressed, CHUNK_SIZE);
            gzip->next_in = (Bytef *)reader->compressed;
        }
        if (reader->gzip_status == Z_OK) {
            reader->gzip_status = inflate(gzip, Z_NO_FLUSH);
        } else if (!gzip->avail_in) {
            break;
        } else if (*gzip->next_in) {
            reader->gzip_status = inflateReset(gzip);
        } else {
            /* Skip zero padding after a member, as the gzip command does. */
            gzip->next_in++;
            gzip->avail_in--;
        }
    }
    return size - gzip->avail_out;
}

/* Returns iconv's name for UTF-16 that starts with a byte order mark or ASCII, or else NULL. */
static const char *detect_utf16(const char *bytes)
{
    if (starts_with(bytes, "\xff\xfe") || (bytes[0] && !bytes[1] && bytes[2] && !bytes[3]))
        return "UTF-16LE";
    if (starts_with(bytes, "\xfe\xff") || (!bytes[0] && bytes[1] && !bytes[2] && bytes[3]))
        return "UTF-16BE";
    return NULL;
}

/* Converts the file, whose first `length` bytes are in `chunk`. Returns why it failed, or NULL. */
static const char *read_utf16(struct reader *reader, const char *encoding, size_t length)
{
    /* Appended records in another encoding convert without error, so look for their "event" key. */
    static const char plain[] = "\"event\":", swapped[] = "\u2200\u6500\u7600\u6500\u6e00\u7400";
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (converter == (iconv_t)-1)
        return "is UTF-16, which iconv cannot convert here; install the C library's gconv modules, "
               "or convert the file to UTF-8 on another machine";
    const char *error = NULL;
    while (length && !error) {
        char *in = reader->chunk, *out = reader->converted;
        size_t left = length, room = sizeof reader->converted;
        if (iconv(converter, &in, &left, &out, &room) == (size_t)-1 && errno == EILSEQ)
            error = "is UTF-16 with an invalid character; convert it with iconv -c";
        size_t converted = (size_t)(out - reader->converted);
        if (memmem(reader->chunk, length, plain, strlen(plain)))
            error = "is UTF-16 with UTF-8 added to it; keep the two in separate files";
        if (memmem(reader->converted, converted, swapped, strlen(swapped)))
            error = "is UTF-16 in both byte orders; keep the two in separate files";
        add_text(reader, reader->converted, converted);
        memmove(reader->chunk, in, left);
        length = left + read_chunk(reader, reader->chunk + left, CHUNK_SIZE - left);
        if (!error && left && length == left)
            error = "is UTF-16 that ends in half a character; copy it again";
    }
    iconv_close(converter);
    return error;
}

/* Reads the file, whose first `length` bytes are in `chunk`. Returns why it failed, or NULL. */
static char *read_text(struct reader *reader, size_t length)
{
    for (size_t i = 0; i < COUNT_OF(refused_formats); i++) {
        const struct format *format = &refused_formats[i];
        if (length >= format->offset + format->length &&
            memcmp(reader->chunk + format->offset, format->magic, format->length) == 0)
            return memory_format("is %s", format->description);
    }
    const char *encoding = detect_utf16(reader->chunk);
    if (encoding)
        return memory_copy(read_utf16(reader, encoding, length));
    for (; length; length = read_chunk(reader, reader->chunk, CHUNK_SIZE))
        add_text(reader, reader->chunk, length);
    return NULL;
}

static char *read_gzip(struct reader *reader, size_t length)
{
    reader->gzip.next_in = memcpy(reader->compressed, reader->chunk, length);
    reader->gzip.avail_in = (uInt)length;
    /* Adding 16 makes zlib expect a gzip header and checksum. */
    reader->gzip_status = inflateInit2(&reader->gzip, MAX_WBITS + 16);
    AUTO_FREE char *error = read_text(reader, read_chunk(reader, reader->chunk, CHUNK_SIZE));
    const char *cause = reader->gzip.msg ? reader->gzip.msg : zError(reader->gzip_status);
    inflateEnd(&reader->gzip);
    if (reader->gzip_status == Z_BUF_ERROR)
        return memory_copy("is gzip that is cut off; copy it again once it is complete");
    if (reader->gzip_status < 0)
        return memory_format("is corrupt gzip, or has other data after it (%s); copy it again",
                             cause);
    return memory_copy(error);
}

char *line_reader_read(FILE *file, const char *name, line_receiver *receive, void *context)
{
    AUTO_FREE struct reader *reader = memory_new(sizeof *reader);
    *reader = (struct reader){file, name, receive, context};
    size_t length = read_raw(reader, reader->chunk, CHUNK_SIZE);
    bool is_gzip = starts_with(reader->chunk, GZIP_MAGIC);
    char *error = is_gzip ? read_gzip(reader, length) : read_text(reader, length);
    flush_line(reader, reader->line.length);
    flush_object(reader);
    text_free(&reader->line);
    text_free(&reader->object);
    return error;
}
