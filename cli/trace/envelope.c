#include "cli/trace/envelope.h"

#include <sys/param.h>

#include "lib/base/cleanup.h"
#include "lib/base/table.h"
#include "lib/base/words.h"

enum {
    LONGEST_TIME = 40
};

/* "2024-05-01T12:00:00.5Z stderr P text". The tag is P or F, and may have more after a colon. */
static bool open_cri(char *line, char *end, struct envelope *envelope)
{
    char *stream = is_digit(*line) ? memchr(line, ' ', MIN(end - line, LONGEST_TIME)) : NULL;
    if (!stream || !(starts_with(stream, " stdout ") || starts_with(stream, " stderr ")))
        return false;
    char *tag = stream + strlen(" stdout ");
    if ((*tag != 'P' && *tag != 'F') || (tag + 1 < end && tag[1] != ' ' && tag[1] != ':'))
        return false;
    char *space = memchr(tag, ' ', (size_t)(end - tag));
    *envelope = (struct envelope){
        .text = space ? space + 1 : end,
        .length = space ? (size_t)(end - space) - 1 : 0,
        .stream = table_hash_bytes(stream, (size_t)(tag - stream)),
        .continues = *tag == 'P',
    };
    return true;
}

static bool read_number(char **at, uint64_t *number, char terminator)
{
    const char *start = *at;
    for (*number = 0; is_digit(**at) && *at - start < 18; ++*at)
        *number = *number * 10 + (uint64_t)(**at - '0');
    return *at > start && *(*at)++ == terminator;
}

/*
 * "<piece PID.SERIAL 1/3>text</piece>". The mark comes before any record, so a path inside one
 * cannot pass for it.
 */
static bool open_piece(char *line, char *end, struct envelope *envelope)
{
    static const char opening[] = "<piece ", closing[] = "</piece>";
    while (end > line && end[-1] == '\r')
        end--;
    if ((size_t)(end - line) < strlen(closing) || !starts_with(end - strlen(closing), closing))
        return false;
    end -= strlen(closing);
    char *at = memmem(line, (size_t)(end - line), opening, strlen(opening));
    if (!at || memchr(line, '{', (size_t)(at - line)))
        return false;
    at += strlen(opening);
    uint64_t writer[2], number, count;
    if (!read_number(&at, &writer[0], '.') || !read_number(&at, &writer[1], ' ') ||
        !read_number(&at, &number, '/') || !read_number(&at, &count, '>'))
        return false;
    *envelope = (struct envelope){
        .text = at,
        .length = (size_t)(end - at),
        .stream = table_hash_bytes(writer, sizeof writer),
        .number = number,
        .continues = number < count,
    };
    return number > 0 && number <= count;
}

bool envelope_of_line(char *line, size_t length, struct envelope *envelope)
{
    char *end = line + length - 1;
    end -= end > line && end[-1] == '\r';
    return open_cri(line, end, envelope) || open_piece(line, end, envelope);
}

/* journalctl prints a text that has control characters, or is not UTF-8, as an array of bytes. */
static bool decode(struct json_value member, struct envelope *envelope)
{
    if ((envelope->text = json_string(member))) {
        envelope->length = strlen(envelope->text);
        return true;
    }
    envelope->text = member.start;
    if (*member.start != '[')
        return *member.start == 'n';
    if (member.start + 2 + strspn(member.start + 1, "0123456789, \t") != member.end)
        return false;
    struct json_walk walk = json_enter(member.start, '[');
    for (struct json_value key, value; json_next(&walk, &key, &value);)
        envelope->text[envelope->length++] = (char)json_integer(value, 0);
    return true;
}

static uint64_t hash_of(const struct json_value *values, size_t count)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < count; i++) {
        if (values[i].start)
            hash = table_hash_number(hash) ^
                   table_hash_bytes(values[i].start, (size_t)(values[i].end - values[i].start));
    }
    return hash;
}

struct json_value envelope_of_entry(char *object, struct envelope *envelope)
{
    struct {
        struct json_value log, stream, message, cursor, identifier, transport, priority;
        struct json_value stream_id, line_break, container, partial, partial_id;
    } entry = {0};
    JSON_PICK(object, {"log", .value = &entry.log}, {"stream", .value = &entry.stream},
              {"MESSAGE", .value = &entry.message}, {"__CURSOR", .value = &entry.cursor},
              {"SYSLOG_IDENTIFIER", .value = &entry.identifier},
              {"_TRANSPORT", .value = &entry.transport}, {"PRIORITY", .value = &entry.priority},
              {"_STREAM_ID", .value = &entry.stream_id},
              {"_LINE_BREAK", .value = &entry.line_break},
              {"CONTAINER_ID", .value = &entry.container},
              {"CONTAINER_PARTIAL_MESSAGE", .value = &entry.partial},
              {"CONTAINER_PARTIAL_ID", .value = &entry.partial_id});
    /* Docker's journald driver tells a container's two outputs apart by priority alone. */
    struct json_value writer[] = {entry.stream, entry.stream_id, entry.container, entry.partial_id,
                                  entry.stream_id.start ? entry.stream_id : entry.priority};
    *envelope = (struct envelope){.stream = hash_of(writer, COUNT_OF(writer))};

    if (entry.stream.start && entry.log.start && *entry.log.start == '"') {
        decode(entry.log, envelope);
        envelope->continues = !ends_with(envelope->text, "\n");
        return entry.log;
    }
    if (!entry.message.start || !decode(entry.message, envelope))
        return (struct json_value){0};
    /* The shim writes to the standard error of a program of any name. */
    bool is_output =
        entry.stream_id.start || entry.container.start || json_is(entry.transport, "stdout");
    envelope->continues = json_is(entry.line_break, "line-max") || json_is(entry.partial, "true");
    envelope->tagged = !is_output && json_is(entry.identifier, "jniguard");
    envelope->withheld =
        *entry.message.start == 'n' && !envelope->length &&
        (is_output || envelope->tagged || envelope->continues ||
         (entry.cursor.start && !entry.identifier.start && !entry.transport.start));
    return entry.message;
}
