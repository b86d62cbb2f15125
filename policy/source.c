#include "policy/source.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "lib/base/cleanup.h"
#include "lib/base/escape.h"
#include "lib/base/utf8.h"

enum {
    BYTE_ORDER_MARK = 0xfeff,
};

struct encoding {
    size_t unit; /* 1, 2 or 4 bytes */
    bool big_endian;
};

size_t source_line(const struct source *source, size_t at)
{
    const char *text = text_string(&source->text);
    size_t line = 1;
    for (size_t i = 0; i < at; i++)
        line += text[i] == '\n' || (text[i] == '\r' && text[i + 1] != '\n');
    return line;
}

/* In characters, as editors count. */
static size_t source_column(const struct source *source, size_t at)
{
    const char *text = text_string(&source->text);
    size_t column = 1;
    for (; at > 0 && text[at - 1] != '\n' && text[at - 1] != '\r'; at--)
        column += (text[at - 1] & 0xc0) != 0x80;
    return column;
}

bool source_report(struct source *source, int failure, size_t at, const char *format, ...)
{
    AUTO_TEXT struct text cause = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vaddf(&cause, format, arguments);
    va_end(arguments);

    escape_line(source->error, source->path);
    if (at != SIZE_MAX)
        text_addf(source->error, ":%zu:%zu", source_line(source, at), source_column(source, at));
    text_add(source->error, cause.failed ? ": out of memory" : ": ");
    /* A backslash stays single: messages speak of JSON's own escapes. */
    for (char *rest = cause.data; rest;) {
        escape_line(source->error, strsep(&rest, "\\"));
        if (rest)
            text_add(source->error, "\\");
    }
    source->failure = failure;
    return false;
}

bool source_out_of_memory(struct source *source)
{
    return source_fail(source, ENOMEM, "out of memory");
}

static bool refuse_nul(struct source *source, size_t at)
{
    return source_fault(source, at, "a NUL character; save the policy as UTF-8 text");
}

static uint32_t read_unit(const unsigned char *bytes, struct encoding encoding)
{
    uint32_t unit = 0;
    for (size_t i = 0; i < encoding.unit; i++)
        unit = unit << 8 | bytes[encoding.big_endian ? i : encoding.unit - 1 - i];
    return unit;
}

/* A policy starts with a byte-order mark or an ASCII character, and either gives the form away. */
static struct encoding detect_encoding(const unsigned char *bytes, size_t length)
{
    static const struct encoding wide[] = {{4, false}, {4, true}, {2, false}, {2, true}};
    for (size_t i = 0; i < COUNT_OF(wide); i++) {
        uint32_t first = length >= wide[i].unit ? read_unit(bytes, wide[i]) : 0;
        if (first == BYTE_ORDER_MARK || (first > 0 && first < 0x80))
            return wide[i];
    }
    return (struct encoding){.unit = 1};
}

static bool decode_wide(struct source *source, const unsigned char *bytes, size_t length,
                        struct encoding encoding)
{
    struct text *text = &source->text;
    for (size_t at = 0; at < length && !text->failed; at += encoding.unit) {
        uint32_t code = length - at >= encoding.unit ? read_unit(bytes + at, encoding) : UINT32_MAX;
        if (encoding.unit == 2 && code >> 10 == 0xd800 >> 10 && length - at >= 4) {
            uint32_t low = read_unit(bytes + at + 2, encoding);
            if (low >> 10 == 0xdc00 >> 10) {
                code = 0x10000 + ((code & 0x3ff) << 10 | (low & 0x3ff));
                at += 2;
            }
        }
        if (code == 0)
            return refuse_nul(source, text->length);
        if (code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
            return source_fault(source, text->length,
                                "a broken UTF-%zu character; save the policy as UTF-8",
                                encoding.unit * 8);
        if (code != BYTE_ORDER_MARK || text->length > 0)
            utf8_add(text, code);
    }
    return !text->failed || source_out_of_memory(source);
}

static bool decode_utf8(struct source *source, const char *bytes, size_t length)
{
    for (; length >= 3 && memcmp(bytes, "\xef\xbb\xbf", 3) == 0; length -= 3)
        bytes += 3;
    text_add_bytes(&source->text, bytes, length);
    if (source->text.failed)
        return source_out_of_memory(source);
    const char *text = text_string(&source->text);
    for (size_t at = 0, size; at < length; at += size) {
        uint32_t code;
        if (text[at] == '\0')
            return refuse_nul(source, at);
        size = text[at] & 0x80 ? utf8_decode(text + at, &code) : 1;
        if (size == 0)
            return source_fault(source, at,
                                "the byte 0x%02X is not UTF-8, so the file may be in a legacy "
                                "code page; save it as UTF-8",
                                (unsigned char)text[at]);
    }
    return true;
}

static bool refuse_unreadable(struct source *source)
{
    int failure = errno;
    return source_fail(source, failure, "cannot read the policy: %s", strerror(failure));
}

bool source_read(struct source *source)
{
    AUTO_CLOSE int fd = -1;
    do
        fd = open(source->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    while (fd < 0 && errno == EINTR);
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0)
        return refuse_unreadable(source);
    if (S_ISDIR(status.st_mode))
        return source_fail(source, EISDIR, "this is a directory; name the policy file in it");
    if (!S_ISREG(status.st_mode))
        return source_fail(source, EINVAL, "this is a pipe or a device; save the policy in a file");
    if (status.st_size > POLICY_LARGEST)
        return source_fail(source, EINVAL, "the policy is larger than 4 MiB; merge rules with *");

    /*
     * A file that is being rewritten reads as cut short, which no valid policy is. Not file_read:
     * a FUSE file may refuse to seek.
     */
    size_t size = (size_t)status.st_size;
    AUTO_FREE unsigned char *bytes = malloc(size + 1);
    if (!bytes)
        return source_out_of_memory(source);
    size_t length = 0;
    while (length < size) {
        ssize_t got = read(fd, bytes + length, size - length);
        if (got > 0)
            length += (size_t)got;
        else if (got == 0)
            break;
        else if (errno != EINTR)
            return refuse_unreadable(source);
    }
    struct encoding encoding = detect_encoding(bytes, length);
    return encoding.unit == 1 ? decode_utf8(source, (const char *)bytes, length)
                              : decode_wide(source, bytes, length, encoding);
}
