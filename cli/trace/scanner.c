#include "cli/trace/scanner.h"

#include <sys/param.h>

enum {
    MAX_DEPTH = 4, /* the number of nested log entries and strings that are unwrapped */
    MAX_SPLIT_LINES = 16,
    MAX_REPARSES = 32, /* a line that nests invalid JSON more deeply counts as damaged */
    LONGEST_JOINED_LINE = 1024 * 1024,
    PROC_DIGITS = 16,
    LONGEST_KEY_GAP = 48, /* bytes of quoting and colour codes between a key and its value */
    NUL_SEARCH_LENGTH = 10,
    LONGEST_TIMESTAMP = 40,
    LONGEST_PREFIX = 64, /* enough for "jniguard: 2024-05-01T12:00:00.500000Z [4194304] " */
    LONGEST_MESSAGE = 4096,
};

struct line {
    char *unread, *end;
    int64_t budget;  /* the bytes that failed parses may still read, which limits their time */
    bool is_damaged; /* whether it holds a damaged record, whose strings must not be unwrapped */
};

/* A program's output line, or part of one, as CRI, logcat, Docker or journald wraps it. */
struct log_entry {
    char *text; /* writable, with one spare byte after it; lasts as long as the line or object */
    size_t length;
    uint64_t stream;  /* a hash that is equal for all parts of one split line */
    uint64_t part;    /* counts from 1; 0 if the log does not number the parts of a line */
    bool continues;   /* whether the line goes on in the stream's next entry */
    bool is_tagged;   /* whether the entry's syslog identifier is jniguard */
    bool is_withheld; /* whether journalctl omitted a message that may be the shim's */
};

/* A line that a log has split over several entries. */
struct split_line {
    struct dict_entry entry;
    struct text text;
    uint64_t parts;
    bool has_gap, is_incomplete; /* known only for numbered parts, which only the shim writes */
};

struct scanner scanner;

static bool line_is_used; /* whether the current line held a record, or a part of a split line */
static int depth; /* the number of log entries and strings around the text that is being read */
static struct dict split_lines[MAX_DEPTH]; /* lines that await more parts, for each depth */

static void read_line(char *start, size_t length);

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

/* Returns the member that holds the text, or NULL if `object` is no Docker or journald entry. */
static const cJSON *parse_json_entry(const cJSON *object, struct log_entry *entry)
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

static void guess_content(enum scanner_content content, bool applies)
{
    if (applies && content > scanner.content)
        scanner.content = content;
}

static const char *find(struct piece text, const char *string)
{
    return memmem(text.at, text.length, string, strlen(string));
}

/* Hashes a message only up to the end of its first path, because a log may change the rest. */
static void add_to_set(uint8_t *set, const char *message, const char *end)
{
    const char *at = message;
    end = MIN(end, at + LONGEST_MESSAGE);
    for (bool in_path = false; at < end && !(in_path && strchr(" :\r\n", *at)); at++)
        in_path |= *at == '/';
    uint64_t bit = table_hash_bytes(message, (size_t)(at - message)) % (sizeof scanner.in_text * 8);
    set[bit / 8] |= 1 << bit % 8;
}

static bool starts_with_any(const char *message, const char *prefixes)
{
    EACH_PIECE (prefix, prefixes, "|")
        if (strncmp(message, prefix.at, prefix.length) == 0)
            return true;
    return false;
}

/* Returns whether the text after "jniguard:" is a message of the shim, and notes any problem. */
static bool read_message(const char *message, const char *end)
{
    struct piece text = {message, MIN(end - message, LONGEST_MESSAGE)};
    /* A message about JNI_OnLoad gives a duration in ms only if that function succeeded. */
    bool is_problem =
        starts_with_any(
            message, "denied |conflict: |failed to load |audit only, |a constructor of |"
                     "warning (unbound_method)|warning (unchecked_file)|the process ends while ") ||
        (starts_with(message, "JNI_OnLoad of ") && !find(text, " ms")) ||
        find(text, " (failed to load ");
    scanner.drop_notices +=
        starts_with(message, "cannot write the trace to ") && find(text, "; records are dropped");
    if (is_problem)
        add_to_set(scanner.in_text, message, end);
    return is_problem || starts_with_any(message, "loading |loaded |warning (");
}

/*
 * Looks for the shim's text format in part of a line that ends in '\n' or NUL. With `is_tagged`,
 * the log names the shim separately, so the text needs no "jniguard:" prefix.
 */
static void read_text_format(struct piece text, bool is_tagged)
{
    static const char name[] = "jniguard";
    const char *end = text.at + text.length;
    bool found = is_tagged && read_message(text.at, end);
    for (const char *at = text.at; (at = memmem(at, (size_t)(end - at), name, strlen(name)));) {
        at += strlen(name);
        /* The prefix has a colon and may have a pid and a time, as in "jniguard[7]: ". */
        const char *limit = MIN(end, at + LONGEST_PREFIX), *message = at;
        while (message < limit && *message && strchr("0123456789[]() :.-TZ", *message))
            message++;
        found |= memchr(at, ':', (size_t)(message - at)) && read_message(message, end);
    }
    guess_content(CONTENT_TEXT_TRACE, found);
}

/* Returns whether invalid JSON starts as the shim's records do, up to where it was truncated. */
static bool starts_like_record(const char *at)
{
    static const char opening[] = "{\"v\":0,\"ts\":\"0000-00-00T00:00:00.000000Z\",\"pid\":";
    for (size_t matched = 0; opening[matched]; at++) {
        if (opening[matched] == '0' ? is_digit(*at) : *at == opening[matched])
            matched++;
        else if (*at != ' ' && *at != '\\')
            return matched >= strlen("{\"v") && (*at == '{' || (unsigned char)*at < ' ');
    }
    return true;
}

/*
 * Returns whether the text holds a record's `proc` field in any quoting, such as CSV's or HTML's.
 * Gaps in `seq` cannot reveal a process if none of its records can be read, but this test can.
 */
static bool has_proc_field(struct piece text)
{
    const char *end = text.at + text.length;
    for (const char *key; (key = find(text, "proc")); text.length = (size_t)(end - text.at)) {
        text.at = key + strlen("proc");
        if (text.at == end || !*text.at || !strchr("\"'\\&%", *text.at))
            continue;
        /* The character that closes the key also closes its value. */
        const char *limit = MIN(end, text.at + LONGEST_KEY_GAP + PROC_DIGITS);
        size_t digits = 0;
        for (const char *at = text.at + 1; at < limit && *at != ','; at++) {
            if (digits >= PROC_DIGITS && *at == *text.at)
                return true;
            digits = hex_value(*at) < 0 ? 0 : digits + 1;
        }
    }
    return false;
}

static void count_damage(struct line *line)
{
    scanner.damaged++;
    line->is_damaged = true;
}

/* Checks text that holds no record for a damaged record, and for the shim's text format. */
static void read_other_text(struct line *line, struct piece text)
{
    if (text.length <= 1 || line->is_damaged)
        return;
    if (has_proc_field(text))
        count_damage(line);
    else
        read_text_format(text, false);
}

/* Reads the lines inside a log entry or a JSON string. The byte after `text` is overwritten. */
static void read_unwrapped(char *text, size_t length)
{
    text[length] = '\n';
    depth++;
    for (char *end = text + length, *newline; text < end; text = newline + 1) {
        newline = memchr(text, '\n', (size_t)(end - text) + 1);
        read_line(text, (size_t)(newline - text) + 1);
    }
    depth--;
}

/* Reads a split line that gets no more parts. Split lines in its text go into a deeper dict. */
static void finish_split_line(void *entry)
{
    struct split_line *split = entry;
    if (split->is_incomplete)
        scanner.damaged++;
    else if (split->text.length)
        read_unwrapped((char *)memory_text(&split->text), split->text.length);
    text_free(&split->text);
}

static void read_log_entry(const struct log_entry *entry)
{
    scanner.withheld += entry->is_withheld;
    struct piece text = {entry->text, entry->length};
    if (entry->is_tagged && text.length)
        read_text_format(text, true);

    struct dict *waiting = &split_lines[depth];
    if (!waiting->capacity)
        *waiting = (struct dict){sizeof(struct split_line), MAX_SPLIT_LINES, finish_split_line};
    struct split_line *split = dict_find(waiting, DICT_PAIR(entry->stream, 0));
    if (split && entry->part && entry->part <= split->parts) {
        dict_remove(waiting, &split->entry);
    } else if (!split && !entry->continues && entry->part <= 1) {
        read_unwrapped(entry->text, entry->length);
        return;
    }
    split = dict_use(waiting, DICT_PAIR(entry->stream, 0));
    split->has_gap |= entry->part != ++split->parts;
    split->is_incomplete = entry->part && (split->has_gap || entry->continues);
    text_add_bytes(&split->text, text.at, text.length);
    if (entry->continues && split->text.length < LONGEST_JOINED_LINE)
        line_is_used = true;
    else
        dict_remove(waiting, &split->entry);
}

static void take_record(struct record *record)
{
    line_is_used = true;
    if (record->v > 1) {
        scanner.newer++;
        return;
    }
    scanner.file_has_record = true;
    record->position = ++scanner.records;
    if (record->dropped > 0 && (uint64_t)record->dropped < UINT64_MAX - scanner.dropped)
        scanner.dropped += (uint64_t)record->dropped;
    if (record->message)
        add_to_set(scanner.in_records, record->message, strchr(record->message, 0));
    scanner.receive(record);
}

/* Reads a parsed value, which may be a record, a log entry, or anything that contains those. */
static void read_value(struct line *line, const cJSON *value)
{
    struct record record;
    if (record_from_json(value, &record)) {
        take_record(&record);
        return;
    }
    const char *proc = json_in_string(value, "proc");
    if (!line->is_damaged && proc && strspn(proc, "0123456789abcdefABCDEF") >= PROC_DIGITS)
        count_damage(line);
    bool may_unwrap = !line->is_damaged && depth < MAX_DEPTH;
    char *string = cJSON_GetStringValue(value);
    if (string && may_unwrap)
        read_unwrapped(string, strlen(string));
    else if (string)
        read_other_text(line, piece_of(string));

    struct log_entry entry;
    const cJSON *message = may_unwrap ? parse_json_entry(value, &entry) : NULL;
    uint64_t records = scanner.records;
    if (message)
        read_log_entry(&entry);
    /* If a log entry's message held a record, other members such as SYSLOG_RAW only repeat it. */
    if (scanner.records > records)
        return;
    for (const cJSON *member = value->child; member; member = member->next)
        if (member != message)
            read_value(line, member);
}

/*
 * Returns whether quoted text in a line may hold an escaped record. A stray quote pairs with the
 * first quote of a following object, as in `"oops {"v":1}`, and that object must not be consumed.
 */
static bool may_quote_record(const char *at, size_t length)
{
    return memchr(at, '{', length) && memchr(at, '\\', length) &&
           !(at[length - 2] == '{' && is_letter(at[length]));
}

/* Reads the object or string that may start at `at`, and returns where to continue in the line. */
static char *read_json(struct line *line, char *at)
{
    AUTO_JSON struct json_in json = json_in_parse(at, (size_t)(line->end - at));
    line->budget -= json.root ? 0 : (int64_t)json.length;
    if (line->budget < 0 || (!json.root && *at == '{' && starts_like_record(at)))
        count_damage(line);
    if (!json.root || (*at == '"' && !may_quote_record(at, json.length)))
        return at + 1;
    read_other_text(line, (struct piece){line->unread, (size_t)(at - line->unread)});
    if (*at == '"' && line->is_damaged)
        return at + 1;
    read_value(line, json.root);
    return line->unread = at + json.length;
}

/* Any brace may open a record, because a record can follow a log's prefix or a truncated record. */
static void read_line(char *start, size_t length)
{
    struct log_entry entry;
    char *end = start + length - 1;
    while (end > start && end[-1] == '\r')
        end--;
    if (depth < MAX_DEPTH &&
        (parse_cri(start, end, &entry) || parse_logcat_piece(start, end, &entry))) {
        read_log_entry(&entry);
        return;
    }
    json_in_replace_bad_escapes(start, length);
    struct line line = {start, start + length, (int64_t)length * MAX_REPARSES};
    for (char *at = start; at < line.end && line.budget >= 0;) {
        bool opens_json = *at == '{' || (*at == '"' && (at == start || at[-1] != '\\'));
        at = opens_json ? read_json(&line, at) : at + 1;
    }
    read_other_text(&line, (struct piece){line.unread, (size_t)(line.end - line.unread)});
}

void scanner_read_line(UNUSED void *context, char *line, size_t length)
{
    /*
     * On a full disk the shim writes one NUL in place of a record. Other NULs mean a hole or
     * another encoding, and are harmless only before the first record, where log rotation leaves
     * them.
     */
    bool marks_loss = !line[0] && (line[1] == '\n' || line[1] == '{');
    scanner.damaged +=
        marks_loss || (scanner.file_has_record && memchr(line, 0, MIN(length, NUL_SEARCH_LENGTH)));
    struct piece text = {line + marks_loss, length - marks_loss};
    if (!scanner.file_has_record) {
        guess_content(CONTENT_OTHER_TEXT, true);
        guess_content(CONTENT_POLICY, *line == '{' && find(text, "\"allow\":"));
        guess_content(CONTENT_REPORT,
                      find(text, "\"skipped_lines\":") || find(text, "\"traceEvents\":"));
        for (size_t i = 0; i < text.length; i++)
            guess_content(CONTENT_BINARY, (unsigned char)text.at[i] < '\a');
    }
    line_is_used = false;
    read_line(line + marks_loss, text.length);
    scanner.skipped += !line_is_used;
}

void scanner_end_file(void)
{
    for (depth = 0; depth < MAX_DEPTH; depth++)
        dict_clear(&split_lines[depth]);
    depth = 0;
}
