#include "cli/trace/input.h"

#include "cli/common/console.h"
#include "cli/trace/line_reader.h"
#include "cli/trace/sequence.h"

#define NO_RECORD_REMEDY "check that the shim was preloaded and that JNIGUARD_TRACE names this file"

static const char *const content_errors[] = {
    [CONTENT_OTHER_TEXT] = "holds text, but no trace record; " NO_RECORD_REMEDY,
    [CONTENT_TEXT_TRACE] = "is a trace in text format, which is for people; record it again with "
                           "JNIGUARD_FORMAT=json, or to a file",
    [CONTENT_POLICY] = "is a policy, not a trace; name the file that JNIGUARD_TRACE named",
    [CONTENT_REPORT] = "is the output of jniguard report; name the trace that it was made from",
    [CONTENT_BINARY] = "is binary data, not a trace; unpack or convert it to UTF-8 text",
};

static struct text *start_sentence(struct text *reasons)
{
    text_add(reasons, reasons->length ? ". " : "");
    return reasons;
}

static uint64_t count_unusable(void)
{
    return scanner.newer + scanner.damaged + scanner.withheld + scanner.drop_notices;
}

static void read_file(const char *path)
{
    bool is_stdin = equals(path, "-");
    const char *name = is_stdin ? "standard input" : path;
    FILE *file = is_stdin ? stdin : fopen(path, "re");
    if (!file)
        console_fail("cannot read %s: %s", path, strerror(errno));
    uint64_t unusable = count_unusable();
    scanner.file_has_record = false;
    scanner.content = CONTENT_BLANK;
    AUTO_FREE char *error = line_reader_read(file, name, scanner_read_line, NULL);
    scanner_end_file();
    if (!is_stdin)
        fclose(file);

    const char *cause = error || scanner.file_has_record ? error : content_errors[scanner.content];
    if (cause == content_errors[CONTENT_OTHER_TEXT] && count_unusable() > unusable)
        cause = "holds no record that can be read";
    if (cause)
        text_addf(start_sentence(&scanner.errors), "%s %s", name, cause);
}

void input_read_files(char *const *paths, void (*receive)(struct record *record))
{
    text_free(&scanner.errors);
    scanner = (struct scanner){receive};
    if (!*paths)
        read_file("-");
    for (; *paths; paths++)
        read_file(*paths);
}

bool input_is_readable(void)
{
    return scanner.records && !scanner.newer && !*memory_text(&scanner.errors);
}

static void add_count(struct text *reasons, uint64_t count, const char *one, const char *many,
                      const char *rest)
{
    if (count)
        text_addf(start_sentence(reasons), "%s %s", with_noun(count, one, many), rest);
}

char *input_describe_losses(void)
{
    AUTO_TEXT struct text reasons = text_of("%s", memory_text(&scanner.errors));
    if (!scanner.records && !reasons.length)
        text_add(&reasons, "the input holds no trace record; " NO_RECORD_REMEDY);
    add_count(&reasons, scanner.newer, "record has", "records have",
              "a later format than version 1; use the jniguard command that came with the shim");
    if (scanner.dropped)
        text_addf(start_sentence(&reasons),
                  "the shim dropped %s that it could not write, so loads may be "
                  "missing; give the trace more room, or a faster reader",
                  with_noun(scanner.dropped, "record", "records"));
    add_count(&reasons, scanner.drop_notices, "line says", "lines say",
              "that the shim could not write its trace, so loads may be missing; look for \"cannot "
              "write the trace\", and fix the cause given there");
    add_count(
        &reasons, scanner.damaged, "record is", "records are",
        "cut off, altered, or quoted, encoded or compressed in a way that jniguard does not read; "
        "pass the records as the shim wrote them, and check that the disk was not full");
    add_count(&reasons, scanner.withheld, "journal entry has", "journal entries have",
              "a null MESSAGE, which may stand for a long record; run journalctl with --all");
    uint64_t unrecorded = 0;
    for (size_t i = 0; scanner.records && i < SCANNER_SET_SIZE; i++)
        unrecorded += (uint64_t)__builtin_popcount(scanner.in_text[i] & ~scanner.in_records[i]);
    add_count(&reasons, unrecorded, "denial or failure is", "denials or failures are",
              "reported only in text format; set JNIGUARD_FORMAT=json for every process");
    return *memory_text(&reasons) ? text_take(&reasons) : NULL;
}

void input_warn(bool with_losses)
{
    uint64_t skipped = scanner.skipped, damaged = scanner.damaged;
    AUTO_TEXT struct text warning = {0};
    if (skipped)
        text_addf(&warning, "skipped %s with no whole record%s",
                  with_noun(skipped, "line", "lines"), damaged ? "; " : "");
    if (damaged)
        text_addf(&warning, "%s cut off", with_noun(damaged, "record was", "records were"));
    if (warning.length)
        console_warn("%s", memory_text(&warning));
    AUTO_FREE char *losses = with_losses ? input_describe_losses() : NULL;
    if (losses)
        console_warn("%s", losses);
}

/* The state of input_read_whole. */
static struct {
    void (*receive)(struct record *record);
    bool needs_start, has_gap;
} whole;

static void check_sequence(void *entry)
{
    struct sequence *sequence = entry;
    AUTO_FREE char *gap = sequence_describe_loss(sequence, true);
    if (!gap && whole.needs_start && sequence->lacks_start)
        gap = memory_copy("the trace lacks this process's first records; name the older files too");
    if (gap)
        console_warn("pid %" PRId64 ": %s", sequence->pid, gap);
    whole.has_gap |= gap != NULL;
    sequence_free(sequence);
}

static struct dict sequences = {sizeof(struct sequence), MAX_PROCESSES, check_sequence};

static void receive_in_sequence(struct record *record)
{
    sequence_add(dict_use(&sequences, DICT_PAIR(record->process, 0)), record);
    whole.receive(record);
}

int input_read_whole(char *const *paths, bool needs_start, void (*receive)(struct record *record))
{
    whole.receive = receive;
    whole.needs_start = needs_start;
    input_read_files(paths, receive_in_sequence);
    dict_clear(&sequences);
    input_warn(true);
    if (!input_is_readable())
        return STATUS_ERROR;
    AUTO_FREE char *losses = input_describe_losses();
    return losses || whole.has_gap ? STATUS_FINDINGS : STATUS_OK;
}
