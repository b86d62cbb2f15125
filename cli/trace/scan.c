#include "cli/trace/scan.h"

#include "cli/common/memory.h"
#include "cli/trace/envelope.h"
#include "cli/trace/signs.h"
#include "lib/base/cleanup.h"
#include "lib/base/table.h"

enum {
    DEEPEST = 4,
    LONGEST_JOINED = 1024 * 1024,
    LONGEST_SUBJECT = 4096,
};

/* A line while it is read. */
struct line {
    char *start, *end;
    char *unread; /* all before this has been accounted for */
    bool found;   /* it held a record, or a part of a line to come */
    bool lost;    /* it held the remains of a record, whose strings are no wrappings */
};

static bool read_line(struct scan *scan, char *start, size_t length);

/* The subject is the sentence up to the end of its first path. */
static void add_subject(uint8_t *set, struct piece sentence)
{
    size_t length = 0;
    for (bool in_path = false; length < sentence.length && length < LONGEST_SUBJECT; length++) {
        if (in_path && strchr(" :\r\n", sentence.at[length]))
            break;
        in_path |= sentence.at[length] == '/';
    }
    uint64_t bit = table_hash_bytes(sentence.at, length) % INPUT_SUBJECT_BITS;
    set[bit / 8] |= 1 << bit % 8;
}

static void guess(struct scan *scan, enum scan_guess kind, bool applies)
{
    if (applies && kind > scan->guess)
        scan->guess = kind;
}

static void read_sentence(struct scan *scan, struct piece sentence)
{
    enum sentence kind = signs_of_sentence(sentence);
    scan->input->drop_notices += kind == SENTENCE_DROP;
    if (kind == SENTENCE_PROBLEM)
        add_subject(scan->input->in_text, sentence);
    guess(scan, GUESS_TEXT_TRACE, kind == SENTENCE_PROBLEM || kind == SENTENCE_EVENT);
}

/* Accounts for the text before `end`, in which no record was found. */
static void pass_over(struct scan *scan, struct line *line, char *end)
{
    struct piece text = {line->unread, (size_t)(end - line->unread)};
    line->unread = end;
    if (text.length <= 1)
        return;
    if (!scan->records) {
        guess(scan, GUESS_POLICY, *line->start == '{' && signs_find(text, "\"allow\":"));
        guess(scan, GUESS_REPORT,
              signs_find(text, "\"skipped_lines\":") || signs_find(text, "\"traceEvents\":"));
        for (size_t i = 0; i < text.length; i++)
            guess(scan, GUESS_BINARY, (unsigned char)text.at[i] < '\a');
    }
    if (!line->lost && signs_of_record(text)) {
        line->lost = true;
        scan->input->obscured++;
    }
    while (!line->lost && signs_next_sentence(&text))
        read_sentence(scan, text);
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
    if (envelope->tagged && envelope->length)
        read_sentence(scan, (struct piece){envelope->text, envelope->length});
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
        add_subject(input->in_records, (struct piece){record->message, strlen(record->message)});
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
    if (signs_of_stump(at, at == line->start && scan->after_record)) {
        scan->input->damaged++;
        line->lost = true;
    }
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
    scan->after_record = line.found;
    return line.found;
}

void scan_line(void *context, char *line, size_t length)
{
    struct scan *scan = context;
    guess(scan, GUESS_OTHER_TEXT, true);
    /* The shim's mark for a full disk. The hole that rotation leaves is longer, and comes first. */
    bool is_marked = !line[0] && (line[1] == '\n' || line[1] == '{');
    scan->input->damaged += is_marked || (!line[0] && scan->records);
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
