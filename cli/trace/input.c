#include "cli/trace/input.h"

#include <fcntl.h>
#include <inttypes.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/trace/bytes.h"
#include "cli/trace/lines.h"
#include "cli/trace/scan.h"
#include "lib/base/cleanup.h"

#define NO_RECORD_REMEDY "check that the shim was preloaded and that JNIGUARD_TRACE names this file"

static const char *const guesses[] = {
    [GUESS_OTHER_TEXT] = "holds text, but no trace record; " NO_RECORD_REMEDY,
    [GUESS_TEXT_TRACE] = "is a trace in text format, which is for people; record it again with "
                         "JNIGUARD_FORMAT=json, or to a file",
    [GUESS_POLICY] = "is a policy, not a trace; name the file that JNIGUARD_TRACE named",
    [GUESS_REPORT] = "is the output of jniguard report; name the trace that it was made from",
    [GUESS_BINARY] = "is binary data, not a trace; unpack or convert it to UTF-8 text",
};

static struct text *next_reason(struct text *reasons)
{
    text_add(reasons, reasons->length ? ". " : "");
    return reasons;
}

static uint64_t unusable_records(const struct input *input)
{
    return input->newer + input->damaged + input->withheld + input->text.drop_notices;
}

static void read_stream(struct input *input, int fd, const char *name)
{
    uint64_t unusable = unusable_records(input);
    struct scan scan = {.input = input};
    struct lines lines = {.receive = scan_line, .context = &scan};
    AUTO_FREE char *fault = bytes_read(fd, name, lines_add, &lines);
    lines_end(&lines);
    scan_end(&scan);

    const char *cause = fault || scan.records ? fault : guesses[scan.guess];
    if (!fault && cause && scan.guess == GUESS_OTHER_TEXT && unusable_records(input) > unusable)
        cause = "holds no record that can be read";
    if (cause)
        text_addf(next_reason(&input->unread), "%s %s", name, cause);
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

bool input_is_readable(const struct input *input)
{
    return input->records && !input->newer && !*memory_text(&input->unread);
}

static void add_count(struct text *reasons, uint64_t count, const char *one, const char *many,
                      const char *rest)
{
    if (count)
        text_addf(next_reason(reasons), "%" PRIu64 " %s %s", count, plural(count, one, many), rest);
}

char *input_complaint(const struct input *input)
{
    AUTO_TEXT struct text reasons = {0};
    text_add(&reasons, memory_text(&input->unread));
    if (!input->records && !reasons.length)
        text_add(&reasons, "the input holds no trace record; " NO_RECORD_REMEDY);
    add_count(&reasons, input->newer, "record has", "records have",
              "a later format than version 1; use the jniguard command that came with the shim");
    if (input->dropped)
        text_addf(next_reason(&reasons),
                  "the shim dropped %" PRIu64 " %s that it could not write, so loads may be "
                  "missing; give the trace more room, or a faster reader",
                  input->dropped, plural(input->dropped, "record", "records"));
    add_count(&reasons, input->text.drop_notices, "line says", "lines say",
              "that the shim could not write its trace, so loads may be missing; look for \"cannot "
              "write the trace\", and mend the cause given there");
    add_count(
        &reasons, input->damaged, "record is", "records are",
        "cut off, altered, or quoted, encoded or compressed in a way that jniguard does not read; "
        "give the records as the shim wrote them, and the trace enough room");
    add_count(&reasons, input->withheld, "journal entry has", "journal entries have",
              "a null MESSAGE, which may stand for a long record; run journalctl with --all");
    if (input->records)
        add_count(&reasons, text_format_count_unrecorded(&input->text), "denial or failure is",
                  "denials or failures are",
                  "told only in text format; set JNIGUARD_FORMAT=json for every process");
    return *memory_text(&reasons) ? text_take(&reasons) : NULL;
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

void input_free(struct input *input)
{
    text_free(&input->unread);
}
