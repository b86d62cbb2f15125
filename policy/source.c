#include "policy/source.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "lib/base/cleanup.h"
#include "lib/base/escape.h"
#include "lib/base/utf8.h"

enum {
    BYTE_ORDER_MARK = 0xfeff,
};

struct encoding {
    size_t unit_size; /* 1, 2 or 4 bytes */
    bool big_endian;
};

/* Adds ":LINE:COLUMN" as editors count: a line ends in LF, CRLF or CR; a column is a character. */
static void add_position(struct text *out, const char *text, size_t offset)
{
    size_t line = 1, column = 1;
    for (size_t i = 0; i < offset; i++) {
        bool ends_line = text[i] == '\n' || (text[i] == '\r' && text[i + 1] != '\n');
        line += ends_line;
        column = ends_line ? 1 : column + ((text[i] & 0xc0) != 0x80);
    }
    text_addf(out, ":%zu:%zu", line, column);
}

bool source_report(struct policy_source *source, int error_number, size_t offset,
                   const char *format, ...)
{
    AUTO_TEXT struct text cause = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vaddf(&cause, format, arguments);
    va_end(arguments);

    escape_line(source->error, source->path);
    if (offset != SIZE_MAX)
        add_position(source->error, text_string(&source->text), offset);
    text_add(source->error, cause.failed ? ": out of memory" : ": ");
    /* Escape everything but backslashes, because some messages quote JSON's own escapes. */
    for (char *rest = cause.data; rest;) {
        escape_line(source->error, strsep(&rest, "\\"));
        if (rest)
            text_add(source->error, "\\");
    }
    source->error_number = error_number;
    return false;
}

/* Returns the first code unit of `bytes`, or UINT32_MAX if `length` is too short for one. */
static uint32_t read_unit(const char *bytes, size_t length, struct encoding encoding)
{
    if (length < encoding.unit_size)
        return UINT32_MAX;
    uint32_t unit = 0;
    for (size_t i = 0; i < encoding.unit_size; i++)
        unit = unit << 8 | (uint8_t)bytes[encoding.big_endian ? i : encoding.unit_size - 1 - i];
    return unit;
}

/* A policy starts with a byte-order mark or an ASCII character, and either shows the encoding. */
static struct encoding detect_encoding(const char *bytes, size_t length)
{
    static const struct encoding wide[] = {{4, false}, {4, true}, {2, false}, {2, true}};
    for (size_t i = 0; i < COUNT_OF(wide); i++) {
        uint32_t first = read_unit(bytes, length, wide[i]);
        if (first == BYTE_ORDER_MARK || (first > 0 && first < 0x80))
            return wide[i];
    }
    return (struct encoding){.unit_size = 1};
}

/* Returns the size of the first character of `bytes`, or 0 if that character is invalid. */
static size_t decode_character(const char *bytes, size_t length, struct encoding encoding,
                               uint32_t *code)
{
    if (encoding.unit_size == 1)
        return utf8_decode(bytes, code);
    *code = read_unit(bytes, length, encoding);
    if (encoding.unit_size == 2 && *code >= 0xd800 && *code <= 0xdbff) {
        uint32_t low = read_unit(bytes + 2, length - 2, encoding);
        *code = 0x10000 + ((*code & 0x3ff) << 10 | (low & 0x3ff));
        return low >= 0xdc00 && low <= 0xdfff ? 4 : 0;
    }
    return *code > 0x10ffff || (*code >= 0xd800 && *code <= 0xdfff) ? 0 : encoding.unit_size;
}

/* Converts the file's bytes to UTF-8. iconv would call dlopen, which is not safe inside a hook. */
static bool decode(struct policy_source *source, const char *bytes, size_t length)
{
    struct encoding encoding = detect_encoding(bytes, length);
    struct text *text = &source->text;
    for (size_t at = 0, size; at < length && !text->failed; at += size) {
        uint32_t code;
        size = decode_character(bytes + at, length - at, encoding, &code);
        if (size == 0 && encoding.unit_size == 1)
            return source_fail_at(source, text->length,
                                  "the byte 0x%02X is not UTF-8, so the file may be in a legacy "
                                  "code page; save it as UTF-8",
                                  (uint8_t)bytes[at]);
        if (size == 0)
            return source_fail_at(source, text->length,
                                  "a broken UTF-%zu character; save the policy as UTF-8",
                                  encoding.unit_size * 8);
        if (code == 0)
            return source_fail_at(source, text->length,
                                  "a NUL character; save the policy as UTF-8 text");
        if (code != BYTE_ORDER_MARK || text->length > 0)
            utf8_add(text, code);
    }
    return !text->failed || source_out_of_memory(source);
}

bool source_read(struct policy_source *source)
{
    AUTO_CLOSE int fd = -1;
    do
        fd = open(source->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    while (fd < 0 && errno == EINTR);
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0)
        return source_fail(source, errno, "cannot read the policy: %s", strerror(errno));
    if (S_ISDIR(status.st_mode))
        return source_fail(source, EISDIR, "this is a directory; name the policy file in it");
    if (!S_ISREG(status.st_mode))
        return source_fail(source, EINVAL, "this is a pipe or a device; save the policy in a file");
    if (status.st_size > POLICY_MAX_BYTES)
        return source_fail(source, EINVAL, "the policy is larger than 4 MiB; merge rules with *");

    /*
     * Use read rather than pread, because a FUSE file may refuse to seek. A file that is being
     * rewritten may end early; that is safe, since a truncated policy is not valid JSON.
     */
    size_t size = (size_t)status.st_size, length = 0;
    AUTO_FREE char *bytes = calloc(1, size + 1);
    if (!bytes)
        return source_out_of_memory(source);
    for (ssize_t got; length < size && (got = read(fd, bytes + length, size - length)) != 0;) {
        if (got > 0)
            length += (size_t)got;
        else if (errno != EINTR)
            return source_fail(source, errno, "cannot read the policy: %s", strerror(errno));
    }
    return decode(source, bytes, length);
}
