#include "cli/trace/scan.h"

#include <sys/param.h>

#include "cli/common/memory.h"
#include "cli/trace/envelope.h"
#include "lib/base/cleanup.h"

enum {
    DEEPEST = 4,
    LONGEST_JOINED = 1024 * 1024,
    PROC_DIGITS = 16,
    WIDEST_GAP = 48, /* between a key and its value, with quoting and colours */
    NUL_WITHIN = 10, /* bytes from the start of a line */
};

/* A line while it is read. */
struct line {
    char *start, *end;
    char *unread; /* all before this has been accounted for */
    bool found;   /* it held a record, or a part of a line to come */
    bool lost;    /* it held the remains of a record, whose strings are no wrappings */
};

static bool read_line(struct scan *scan, char *start, size_t length);

static void guess(struct scan *scan, enum scan_guess kind, bool applies)
{
    if (applies && kind > scan->guess)
        scan->guess = kind;
}

static const char *find(struct piece text, const char *string)
{
    return memmem(text.at, text.length, string, strlen(string));
}

/*
 * `seq` shows a damaged record as a gap, unless no record of its process can be read. So text that
 * is not a record is a loss if it has a record's opening, as far as it goes, or its `proc` in any
 * quoting.
 */
static bool has_opening(const char *at)
{
    static const char opening[] = "{\"v\":0,\"ts\":\"0000-00-00T00:00:00.000000Z\",\"pid\":";
    size_t matched = 0;
    for (; opening[matched]; at++) {
        if (opening[matched] == '0' ? is_digit(*at) : *at == opening[matched])
            matched++;
        else if (*at != ' ' && *at != '\\')
            return matched >= strlen("{\"v") && (*at == '{' || (unsigned char)*at < ' ');
    }
    return true;
}

static bool has_proc(struct piece text)
{
    const char *end = text.at + text.length;
    for (const char *key; (key = find(text, "proc")); text.length = (size_t)(end - text.at)) {
        text.at = key + strlen("proc");
        if (text.at == end || !*text.at || !strchr("\"'\\&%", *text.at))
            continue;
        /* Whatever quotes the key also ends its value. */
        size_t digits = 0;
        for (const char *at = text.at + 1;
             at < end && at < text.at + WIDEST_GAP + PROC_DIGITS && *at != ','; at++) {
            if (digits >= PROC_DIGITS && *at == *text.at)
                return true;
            digits = hex_value(*at) < 0 ? 0 : digits + 1;
        }
    }
    return false;
}

static void note_damage(struct scan *scan, struct line *line)
{
    scan->input->damaged++;
    line->lost = true;
}

/* Accounts for the text before `end`, in which no record was found. */
static void pass_over(struct scan *scan, struct line *line, char *end)
{
    struct piece text = {line->unread, (size_t)(end - line->unread)};
    line->unread = end;
    if (text.length <= 1)
        return;
    if (!scan->records) {
        guess(scan, GUESS_POLICY, *line->start == '{' && find(text, "\"allow\":"));
        guess(scan, GUESS_REPORT,
              find(text, "\"skipped_lines\":") || find(text, "\"traceEvents\":"));
        for (size_t i = 0; i < text.length; i++)
            guess(scan, GUESS_BINARY, (unsigned char)text.at[i] < '\a');
    }
    if (!line->lost && has_proc(text))
        note_damage(scan, line);
    guess(scan, GUESS_TEXT_TRACE, !line->lost && text_format_read(&scan->input->text, text, false));
}

/* Reads what a wrapping held. It may have any number of lines, and has a spare byte after it. */
static bool read_inner(struct scan *scan, char *text, size_t length)
{
    bool found = false;
    text[length] = '\n';
    scan->depth++;
    for (char *end = text + length, *newline; text < end; text = newline + 1) {
        newline = memchr(text, '\n', (size_t)(end - text) + 1);
        found |= read_line(scan, text, (size_t)(newline - text) + 1);
    }
    scan->depth--;
    return found;
}

/* Reading may fill slots, so this one is freed first. */
static bool finish(struct scan *scan, struct scan_partial *slot, bool is_whole)
{
    struct scan_partial partial = *slot;
    *slot = (struct scan_partial){0};
    char *text = (char *)memory_text(&partial.text);
    bool found = false;
    /* Only the shim numbers its parts. Any other line must show that it is the shim's. */
    if (partial.numbered && (partial.has_gap || !is_whole)) {
        scan->input->damaged++;
    } else if (partial.text.length) {
        int depth = scan->depth;
        scan->depth = partial.depth;
        found = read_inner(scan, text, partial.text.length);
        scan->depth = depth;
    }
    text_free(&partial.text);
    return found;
}

/* The stream's slot; or else a free one, or else one to give up. */
static struct scan_partial *slot_for(struct scan *scan, uint64_t stream)
{
    struct scan_partial *chosen = NULL;
    for (struct scan_partial *slot = scan->partial; slot < scan->partial + SCAN_PARTIAL_LINES;
         slot++) {
        if (slot->awaited && slot->stream == stream && slot->depth == scan->depth)
            return slot;
        if (!chosen && !slot->awaited)
            chosen = slot;
    }
    return chosen ? chosen : &scan->partial[scan->next_victim++ % SCAN_PARTIAL_LINES];
}

/* Collectors keep Docker's members but drop the newline. A whole object needs none. */
static bool stands_alone(const struct envelope *envelope)
{
    char *text = envelope->text;
    if (!envelope->continues)
        return envelope->number <= 1;
    return !envelope->number && *text == '{' && json_end(text) == text + envelope->length;
}

static bool read_envelope(struct scan *scan, const struct envelope *envelope)
{
    scan->input->withheld += envelope->withheld;
    struct piece text = {envelope->text, envelope->length};
    guess(scan, GUESS_TEXT_TRACE,
          envelope->tagged && text.length && text_format_read(&scan->input->text, text, true));
    struct scan_partial *slot = slot_for(scan, envelope->stream);
    bool goes_on = slot->awaited && slot->stream == envelope->stream &&
                   slot->depth == scan->depth &&
                   (!envelope->number || envelope->number >= slot->awaited);
    if (!goes_on && stands_alone(envelope))
        return read_inner(scan, envelope->text, envelope->length);

    struct scan_partial displaced = {0};
    if (!goes_on) {
        displaced = *slot;
        *slot = (struct scan_partial){envelope->stream, .awaited = 1,
                                      .numbered = envelope->number > 0, .depth = scan->depth};
    }
    slot->has_gap |= envelope->number != slot->awaited++;
    text_add_bytes(&slot->text, envelope->text, envelope->length);
    bool waits = envelope->continues && slot->text.length < LONGEST_JOINED;
    bool found = waits || finish(scan, slot, !envelope->continues);
    finish(scan, &displaced, false);
    return found;
}

static void take_record(struct scan *scan, struct record *record)
{
    struct input *input = scan->input;
    scan->records++;
    input->records++;
    if (record->dropped > 0 && (uint64_t)record->dropped < UINT64_MAX - input->dropped)
        input->dropped += (uint64_t)record->dropped;
    if (record->message)
        text_format_note_message(&input->text, record->message);
    input->receive(input->context, record);
}

/* Each read_ function for a part of a line returns where to look next. */
static char *read_entry(struct scan *scan, struct line *line, char *at, char *end)
{
    struct envelope envelope;
    struct json_value member = envelope_of_entry(at, &envelope);
    if (!member.start)
        return at + 1;
    /* The other members count only if the text is no record: SYSLOG_RAW, for one, repeats it. */
    uint64_t records = scan->records;
    pass_over(scan, line, at);
    line->found |= read_envelope(scan, &envelope);
    memset(member.start, ' ', (size_t)(member.end - member.start));
    if (scan->records > records)
        return line->unread = end;
    return at + 1;
}

static char *read_object(struct scan *scan, struct line *line, char *at)
{
    struct record record;
    char *end;
    enum record_outcome outcome = record_parse(at, &record, &end);
    if (outcome == RECORD_READ || outcome == RECORD_NEWER) {
        pass_over(scan, line, at);
        line->found = true;
        scan->input->newer += outcome == RECORD_NEWER;
        if (outcome == RECORD_READ)
            take_record(scan, &record);
        return line->unread = end;
    }
    if ((end = json_end(at)))
        return !line->lost && scan->depth < DEEPEST ? read_entry(scan, line, at, end) : at + 1;
    if (has_opening(at))
        note_damage(scan, line);
    return at + 1;
}

/* A stray quote pairs with the next one, which must not be the first of an object. */
static char *read_string(struct scan *scan, struct line *line, char *at)
{
    if (line->lost || scan->depth >= DEEPEST || (at > line->start && at[-1] == '\\'))
        return at + 1;
    char *end = json_end(at);
    if (!end || !memchr(at, '{', (size_t)(end - at)) || !memchr(at, '\\', (size_t)(end - at)) ||
        (end[-2] == '{' && is_letter(*end)))
        return at + 1;
    pass_over(scan, line, at);
    if (line->lost)
        return at + 1;
    char *text = json_string((struct json_value){at, end});
    line->found |= read_inner(scan, text, strlen(text));
    return line->unread = end;
}

/* Any brace may open a record: one can follow a log's prefix, or the stump of another record. */
static bool read_line(struct scan *scan, char *start, size_t length)
{
    struct envelope envelope;
    if (scan->depth < DEEPEST && envelope_of_line(start, length, &envelope))
        return read_envelope(scan, &envelope);
    struct line line = {start, start + length, .unread = start};
    for (char *at = start; at < line.end;) {
        if (*at == '{')
            at = read_object(scan, &line, at);
        else if (*at == '"')
            at = read_string(scan, &line, at);
        else
            at++;
    }
    pass_over(scan, &line, line.end);
    return line.found;
}

void scan_line(void *context, char *line, size_t length)
{
    struct scan *scan = context;
    guess(scan, GUESS_OTHER_TEXT, true);
    /*
     * A NUL is the shim's mark for a full disk, a hole, or the start of data in another encoding.
     * The hole that rotation leaves is longer than the mark, and comes before any record.
     */
    bool is_marked = !line[0] && (line[1] == '\n' || line[1] == '{');
    scan->input->damaged +=
        is_marked || (scan->records && memchr(line, 0, MIN(length, NUL_WITHIN)));
    line += is_marked;
    length -= is_marked;
    scan->input->skipped += !read_line(scan, line, length);
}

void scan_end(struct scan *scan)
{
    /* A line that is read here can leave parts of its own, but only at a greater depth. */
    for (int depth = 0; depth < DEEPEST; depth++) {
        for (size_t i = 0; i < SCAN_PARTIAL_LINES; i++)
            finish(scan, &scan->partial[i], false);
    }
}
