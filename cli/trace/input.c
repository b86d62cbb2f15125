#include "cli/trace/input.h"

#include <fcntl.h>
#include <inttypes.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/base/cleanup.h"

enum {
    CHUNK = 128 * 1024,
    LONGEST_LINE = 4 * 1024 * 1024,
    MOST_PIECES = 1024,
    LONGEST_PIECE = 8192,
};

/* "jniguard: ...", or a log's tag: "jniguard[12]: ", "I/jniguard( 12): ". */
static bool looks_like_text_trace(const char *line, size_t length)
{
    static const char tag[] = "jniguard";
    const char *found = memmem(line, length, tag, sizeof tag - 1);
    const char *after = found ? found + sizeof tag - 1 : "";
    return *after == ':' || *after == '[' || *after == '(';
}

static void count_skipped(struct input *input, const char *line, size_t length, bool damaged)
{
    if (line[line[0] == '\r'] == '\n')
        return;
    input->skipped++;
    input->text_lines += !damaged && looks_like_text_trace(line, length);
}

/* Any brace may open a record: one can follow a log's prefix, or the stump of another record. */
static void read_records(struct input *input, char *line, size_t length)
{
    const char *end = line + length;
    bool found = false;
    bool damaged = false;
    for (char *at = line; (at = memchr(at, '{', (size_t)(end - at)));) {
        struct record record;
        char *after = at + 1;
        enum record_outcome outcome = record_parse(at, &record, &after);
        at = after;
        found |= outcome == RECORD_READ || outcome == RECORD_NEWER;
        damaged |= outcome == RECORD_DAMAGED;
        input->damaged += outcome == RECORD_DAMAGED;
        input->newer += outcome == RECORD_NEWER;
        if (outcome != RECORD_READ)
            continue;
        input->records++;
        if (record.dropped > 0 && (uint64_t)record.dropped < UINT64_MAX - input->dropped)
            input->dropped += (uint64_t)record.dropped;
        input->receive(input->context, &record);
    }
    if (!found)
        count_skipped(input, line, length, damaged);
}

/*
 * A line too long for logcat arrives as "<piece PID.SERIAL 1/3>...</piece>", perhaps among others.
 */
struct log_piece {
    uint64_t pid;
    uint64_t serial;
    uint64_t number;
    uint64_t count;
    const char *text;
    size_t length;
};

static bool read_number(const char **at, uint64_t *number, char terminator)
{
    const char *start = *at;
    for (*number = 0; is_digit(**at) && *at - start < 18; ++*at)
        *number = *number * 10 + (uint64_t)(**at - '0');
    return *at > start && *(*at)++ == terminator;
}

/* The mark comes before any record, so a path inside one cannot pass for it. */
static bool parse_piece(const char *line, size_t length, struct log_piece *piece)
{
    static const char opening[] = "<piece ", closing[] = "</piece>";
    const char *end = line + length;
    while (end > line && (end[-1] == '\n' || end[-1] == '\r'))
        end--;
    if ((size_t)(end - line) < strlen(closing) ||
        memcmp(end - strlen(closing), closing, strlen(closing)) != 0)
        return false;
    end -= strlen(closing);
    const char *at = memmem(line, (size_t)(end - line), opening, strlen(opening));
    if (!at || memchr(line, '{', (size_t)(at - line)))
        return false;
    at += strlen(opening);
    if (!read_number(&at, &piece->pid, '.') || !read_number(&at, &piece->serial, ' ') ||
        !read_number(&at, &piece->number, '/') || !read_number(&at, &piece->count, '>'))
        return false;
    piece->text = at;
    piece->length = (size_t)(end - at);
    return piece->number > 0 && piece->number <= piece->count && piece->count <= MOST_PIECES &&
           piece->length <= LONGEST_PIECE;
}

static void give_up(struct input *input, struct input_line *line)
{
    input->damaged += line->awaited > 0;
    text_free(&line->text);
    line->awaited = 0;
}

static struct input_line *line_of(struct input *input, const struct log_piece *piece)
{
    struct input_line *chosen = NULL;
    for (struct input_line *line = input->partial; line < input->partial + INPUT_PARTIAL_LINES;
         line++) {
        bool is_same = line->awaited && line->pid == piece->pid && line->serial == piece->serial;
        if (is_same && piece->number >= line->awaited)
            return line;
        if (is_same || (!chosen && !line->awaited))
            chosen = line;
    }
    if (!chosen)
        chosen = &input->partial[input->next_victim++ % INPUT_PARTIAL_LINES];
    give_up(input, chosen);
    *chosen = (struct input_line){.pid = piece->pid, .serial = piece->serial, .awaited = 1};
    return chosen;
}

void input_read_line(struct input *input, char *line, size_t length)
{
    struct log_piece piece;
    if (!parse_piece(line, length, &piece)) {
        read_records(input, line, length);
        return;
    }
    struct input_line *partial = line_of(input, &piece);
    /* After a gap the slot waits in vain, and so counts as one lost line in the end. */
    if (piece.number != partial->awaited)
        return;
    text_add_bytes(&partial->text, piece.text, piece.length);
    if (partial->awaited++ == piece.count) {
        text_add(&partial->text, "\n");
        read_records(input, (char *)memory_text(&partial->text), partial->text.length);
        text_free(&partial->text);
        partial->awaited = 0;
    }
}

void input_end(struct input *input)
{
    for (size_t i = 0; i < INPUT_PARTIAL_LINES; i++)
        give_up(input, &input->partial[i]);
}

/* Reads the whole lines, given that the first `old` bytes end none. Returns the bytes left. */
static size_t read_lines(struct input *input, char *buffer, size_t old, size_t filled)
{
    char *line = buffer;
    char *end = buffer + filled;
    for (char *at = buffer + old; (at = memchr(at, '\n', (size_t)(end - at))); line = ++at)
        input_read_line(input, line, (size_t)(at + 1 - line));
    /* Rotation by truncating leaves a hole of any size before a record, so the end is kept. */
    if (end - line >= LONGEST_LINE) {
        input->damaged += *line == '{';
        line += LONGEST_LINE / 2;
    }
    if (line > buffer)
        memmove(buffer, line, (size_t)(end - line));
    return (size_t)(end - line);
}

static void read_stream(struct input *input, int fd, const char *name)
{
    AUTO_FREE char *buffer = memory_need(malloc(LONGEST_LINE + CHUNK));
    uint64_t records = input->records;
    uint64_t text_lines = input->text_lines;
    size_t left = 0;
    for (ssize_t got; (got = read(fd, buffer + left, CHUNK)) != 0;) {
        if (got < 0 && errno != EINTR)
            console_fail("cannot read %s: %s", name, strerror(errno));
        if (got > 0)
            left = read_lines(input, buffer, left, left + (size_t)got);
    }
    buffer[left] = '\n';
    input_read_line(input, buffer, left + 1);
    input_end(input);
    if (input->records == records && input->text_lines > text_lines && !input->text_input)
        input->text_input = name;
}

void input_read_files(struct input *input, char *const *paths)
{
    if (!*paths)
        read_stream(input, STDIN_FILENO, "standard input");
    for (; *paths; paths++) {
        if (equals(*paths, "-")) {
            read_stream(input, STDIN_FILENO, "standard input");
            continue;
        }
        AUTO_CLOSE int fd = open(*paths, O_RDONLY | O_CLOEXEC | O_NOCTTY);
        if (fd < 0)
            console_fail("cannot read %s: %s", *paths, strerror(errno));
        read_stream(input, fd, *paths);
    }
}

char *input_complaint(const struct input *input)
{
    if (input->newer)
        return memory_format(
            "%" PRIu64
            " %s a later format than version 1; use the jniguard command that came with the shim",
            input->newer, plural(input->newer, "record has", "records have"));
    if (input->text_input)
        return memory_format("%s is a trace in text format, which is for people; record it again "
                             "with JNIGUARD_FORMAT=json, or to a file",
                             input->text_input);
    if (!input->records)
        return memory_copy("the input holds no trace record; check that the shim was preloaded "
                           "and that JNIGUARD_TRACE names this file");
    if (input->dropped)
        return memory_format("the shim dropped %" PRIu64
                             " %s that it could not write, so loads may be missing; give the trace "
                             "more room, or a faster reader",
                             input->dropped, plural(input->dropped, "record", "records"));
    return NULL;
}

void input_warn(const struct input *input, bool complain)
{
    AUTO_TEXT struct text remark = {0};
    if (input->skipped)
        text_addf(&remark, "skipped %" PRIu64 " %s with no whole record%s", input->skipped,
                  plural(input->skipped, "line", "lines"), input->damaged ? "; " : "");
    if (input->damaged)
        text_addf(&remark, "%" PRIu64 " %s cut off", input->damaged,
                  plural(input->damaged, "record was", "records were"));
    if (remark.length)
        console_warn("%s", memory_text(&remark));
    AUTO_FREE char *complaint = complain ? input_complaint(input) : NULL;
    if (complaint)
        console_warn("%s", complaint);
}
