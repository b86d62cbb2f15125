#include "cli/trace/log_entry.h"

#include <sys/param.h>

#include "lib/base/cleanup.h"
#include "lib/base/table.h"
#include "lib/base/words.h"

#define LONGEST_TIMESTAMP 40

/* Parses "2024-05-01T12:00:00.5Z stderr P text". The tag is P or F, and may go on after a colon. */
static bool parse_cri(char *line, char *end, struct log_entry *entry)
{
    char *stream = is_digit(*line) ? memchr(line, ' ', MIN(end - line, LONGEST_TIMESTAMP)) : NULL;
    if (!stream || !(starts_with(stream, " stdout ") || starts_with(stream, " stderr ")))
        return false;
    char *tag = stream + strlen(" stdout ");
    if ((*tag != 'P' && *tag != 'F') || (tag + 1 < end && tag[1] != ' ' && tag[1] != ':'))
        return false;
    char *space = memchr(tag, ' ', (size_t)(end - tag));
    char *text = space ? space + 1 : end;
    *entry = (struct log_entry){text, (size_t)(end - text), .continues = *tag == 'P',
                                .stream = table_hash_bytes(stream, (size_t)(tag - stream))};
    return true;
}

/*
 * Parses "<piece PID.SERIAL 1/3>text</piece>", in which the shim splits a long record for logcat.
 * The tag must come before any brace, so that a path inside a record cannot imitate it.
 */
static bool parse_logcat_piece(char *line, char *end, struct log_entry *entry)
{
    static const char opening[] = "<piece ", closing[] = "</piece>", separators[] = ". />";
    if ((size_t)(end - line) < strlen(closing) || !starts_with(end - strlen(closing), closing))
        return false;
    end -= strlen(closing);
    char *at = memmem(line, (size_t)(end - line), opening, strlen(opening));
    if (!at || memchr(line, '{', (size_t)(at - line)))
        return false;
    at += strlen(opening);
    uint64_t numbers[4];
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        if (!is_digit(*at))
            return false;
        numbers[i] = strtoull(at, &at, 10);
        if (*at++ != separators[i])
            return false;
    }
    uint64_t part = numbers[2], parts = numbers[3];
    *entry = (struct log_entry){at, (size_t)(end - at), .part = part, .continues = part < parts,
                                .stream = table_hash_bytes(numbers, 2 * sizeof *numbers)};
    return part > 0 && part <= parts;
}

bool log_entry_from_line(char *line, size_t length, struct log_entry *entry)
{
    char *end = line + length - 1;
    while (end > line && end[-1] == '\r')
        end--;
    return parse_cri(line, end, entry) || parse_logcat_piece(line, end, entry);
}

/* journalctl prints a message as an array of bytes if it has control characters or is not UTF-8. */
static bool set_text(struct log_entry *entry, const cJSON *message)
{
    if (cJSON_IsString(message)) {
        entry->text = message->valuestring;
        entry->length = strlen(entry->text);
        return true;
    }
    if (!cJSON_IsArray(message) && !cJSON_IsNull(message))
        return false;
    entry->text = json_in_allocate((size_t)cJSON_GetArraySize(message) + 1);
    for (const cJSON *byte = message->child; entry->text && byte; byte = byte->next) {
        if (!cJSON_IsNumber(byte))
            return false;
        entry->text[entry->length++] = (char)byte->valueint;
    }
    return entry->text != NULL;
}

const cJSON *log_entry_from_json(const cJSON *object, struct log_entry *entry)
{
    const cJSON *log = json_in_member(object, "log");
    bool is_docker = cJSON_IsString(log) && json_in_member(object, "stream");
    const cJSON *message = is_docker ? log : json_in_member(object, "MESSAGE");
    *entry = (struct log_entry){0};
    if (!set_text(entry, message))
        return NULL;

    /* Docker's journald driver tells a container's stdout from its stderr by priority alone. */
    const char *stream_id = json_in_string(object, "_STREAM_ID");
    const char *container = json_in_string(object, "CONTAINER_ID");
    const char *writer[] = {json_in_string(object, "stream"), container,
                            json_in_string(object, "CONTAINER_PARTIAL_ID"),
                            stream_id ? stream_id : json_in_string(object, "PRIORITY")};
    for (size_t i = 0; i < COUNT_OF(writer); i++)
        entry->stream =
            table_hash_number(entry->stream) ^ table_hash_string(writer[i] ? writer[i] : "");
    if (is_docker) {
        entry->continues = !ends_with(entry->text, "\n");
        return message;
    }

    /* The shim writes to its host's standard error, so any program's output may hold records. */
    const char *identifier = json_in_string(object, "SYSLOG_IDENTIFIER");
    const char *transport = json_in_string(object, "_TRANSPORT");
    bool is_output = stream_id || container || equals(transport, "stdout");
    bool is_anonymous = json_in_member(object, "__CURSOR") && !identifier && !transport;
    entry->continues = equals(json_in_string(object, "_LINE_BREAK"), "line-max") ||
                       equals(json_in_string(object, "CONTAINER_PARTIAL_MESSAGE"), "true");
    entry->is_tagged = !is_output && equals(identifier, "jniguard");
    entry->is_withheld = cJSON_IsNull(message) &&
                         (is_output || is_anonymous || entry->is_tagged || entry->continues);
    return message;
}
