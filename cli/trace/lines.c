#include "cli/trace/lines.h"

#include "cli/common/memory.h"
#include "lib/base/words.h"

enum {
    LONGEST_LINE = 4 * 1024 * 1024
};

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

static void end_object(struct lines *lines)
{
    if (!lines->object.length)
        return;
    text_add(&lines->object, "\n");
    lines->receive(lines->context, (char *)memory_text(&lines->object), lines->object.length);
    text_clear(&lines->object);
}

/* Indentation decides where an object ends, so one that is cut off cannot swallow what follows. */
static void take_line(struct lines *lines, char *line, size_t length)
{
    char *end = line + length;
    /* Joined files have a mark each, and in a JSON sequence a separator comes before each text. */
    line += starts_with(line, BYTE_ORDER_MARK) ? strlen(BYTE_ORDER_MARK) : *line == '\x1e';
    size_t indent = 0;
    while (line[indent] == ' ' || line[indent] == '\t')
        indent++;
    struct piece words = {line + indent, (size_t)(end - line) - indent - 1};
    while (words.length &&
           (words.at[words.length - 1] == '\r' || words.at[words.length - 1] == ' '))
        words.length--;
    if (!words.length)
        return;
    bool closes = indent == lines->indent && *words.at == '}';
    if (lines->object.length + length > LONGEST_LINE || (indent <= lines->indent && !closes))
        end_object(lines);
    if (lines->object.length) {
        text_add_bytes(&lines->object, words.at, words.length);
        if (closes)
            end_object(lines);
    } else if (piece_is(words, "{")) {
        text_add(&lines->object, "{");
        lines->indent = indent;
    } else if (!piece_is(words, "[") && !piece_is(words, "]")) {
        lines->receive(lines->context, line, (size_t)(end - line));
    }
}

/* Makes a line of the first `length` bytes of the rest. */
static void take_rest(struct lines *lines, size_t length)
{
    struct text *rest = &lines->rest;
    char *line = (char *)memory_text(rest);
    char next = line[length];
    line[length] = '\n';
    take_line(lines, line, length + 1);
    line[length] = next;
    rest->length -= length;
    memmove(line, line + length, rest->length + 1);
}

/* An array on one line can have any length. A record that the cut goes through counts as lost. */
static size_t place_to_cut(const struct text *rest)
{
    size_t at = rest->length;
    while (at > rest->length / 2 &&
           !(rest->data[at] == '{' && starts_with(rest->data + at, "{\"v\":")))
        at--;
    return at;
}

/* Rotation by truncating leaves a hole of any size before a record. Its start stands for it all. */
static bool extends_hole(const struct text *rest, const char *bytes, size_t length)
{
    return length && rest->length && !rest->data[rest->length - 1] && !*bytes &&
           memcmp(bytes, bytes + 1, length - 1) == 0;
}

void lines_add(void *context, char *bytes, size_t length)
{
    struct lines *lines = context;
    if (extends_hole(&lines->rest, bytes, length))
        return;
    char *end = bytes + length;
    for (char *newline; (newline = memchr(bytes, '\n', (size_t)(end - bytes)));
         bytes = newline + 1) {
        if (lines->rest.length) {
            text_add_bytes(&lines->rest, bytes, (size_t)(newline - bytes));
            take_rest(lines, lines->rest.length);
        } else {
            take_line(lines, bytes, (size_t)(newline + 1 - bytes));
        }
    }
    text_add_bytes(&lines->rest, bytes, (size_t)(end - bytes));
    memory_text(&lines->rest);
    if (lines->rest.length >= LONGEST_LINE)
        take_rest(lines, place_to_cut(&lines->rest));
}

void lines_end(struct lines *lines)
{
    if (lines->rest.length)
        take_rest(lines, lines->rest.length);
    end_object(lines);
    text_free(&lines->rest);
    text_free(&lines->object);
}
