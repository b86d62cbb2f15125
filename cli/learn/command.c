/* jniguard learn */
#include <inttypes.h>

#include "cli/common/console.h"
#include "cli/common/options.h"
#include "cli/learn/bundled.h"
#include "cli/report/recent.h"
#include "cli/trace/input.h"
#include "cli/trace/sequence.h"
#include "lib/base/cleanup.h"

enum {
    REMEMBERED_PROCESSES = 32768
};

struct process {
    struct recent_entry entry;
    struct sequence sequence;
};

struct reader {
    struct lesson *lesson;
    struct recent processes;
    bool has_gap;
};

static void receive(void *context, struct record *record)
{
    struct reader *reader = context;
    struct process *process =
        recent_use(&reader->processes, (uint64_t)record->pid, record_token(record));
    sequence_add(&process->sequence, record);
    lesson_receive(reader->lesson, record);
}

/* A policy is often learned from a service that still runs, so only a gap is a loss. */
static void forget_process(void *context, struct recent_entry *entry)
{
    struct sequence *sequence = &CONTAINER_OF(entry, struct process, entry)->sequence;
    AUTO_FREE char *complaint = sequence_complaint(sequence, true);
    if (complaint)
        console_warn("pid %" PRIu64 ": %s", entry->key[0], complaint);
    ((struct reader *)context)->has_gap |= complaint != NULL;
    sequence_free(sequence);
}

/* A policy that lacks rules would be valid, and would stop the application. */
static int learn_traces(struct lesson *lesson, char *const *paths)
{
    struct reader reader = {
        lesson, {sizeof(struct process), REMEMBERED_PROCESSES, forget_process, &reader}};
    struct input input = {.receive = receive, .context = &reader};
    input_read_files(&input, paths);
    recent_clear(&reader.processes);
    input_warn(&input, true);
    AUTO_FREE char *complaint = input_complaint(&input);
    int status = !input_is_readable(&input)    ? STATUS_WRONG_CALL
                 : complaint || reader.has_gap ? STATUS_FINDINGS
                                               : STATUS_OK;
    input_free(&input);
    return status;
}

static int learn(char **arguments)
{
    bool exact = false, dirs = false, denied = false;
    const struct option_spec specs[] = {
        {"exact", .flag = &exact}, {"dirs", .flag = &dirs}, {"denied", .flag = &denied}, {0}};
    size_t inputs = options_parse(&learn_command, specs, OPTIONS_ANYWHERE, arguments);
    if (exact && dirs)
        options_fail(&learn_command, "give --exact or --dirs, not both");
    if (inputs == 0 && isatty(STDIN_FILENO))
        options_fail(&learn_command, "no trace to read");

    struct lesson lesson = {console_warn,
                            exact  ? LESSON_EXACT
                            : dirs ? LESSON_DIRECTORIES
                                   : LESSON_LASTING,
                            denied};
    int status = bundled_learn(&lesson, arguments);
    if (status != STATUS_WRONG_CALL && (arguments[0] || inputs == 0)) {
        int traced = learn_traces(&lesson, arguments);
        status = traced > status ? traced : status;
    }
    AUTO_TEXT struct text policy = {0};
    if (status != STATUS_WRONG_CALL && !lesson_write(&lesson, &policy)) {
        console_warn("the rules are more than a policy can hold; use --dirs, or fewer traces");
        status = STATUS_WRONG_CALL;
    }
    if (status != STATUS_WRONG_CALL)
        console_write(&policy);
    lesson_free(&lesson);
    return status;
}

const struct command learn_command = {
    .name = "learn",
    .summary = "Print a policy that admits just the traced runs, or a JAR's libraries",
    .usage = "[--exact|--dirs] [--denied] [TRACE|JAR|WAR|DIRECTORY...]",
    .help = "Prints a policy with one rule for each library that the traced runs loaded. It\n"
            "lasts through a new minor version, and a new release behind a link. A random\n"
            "temporary name becomes a glob, pinned by the file's digest.\n"
            "With no TRACE, or with -, it reads standard input.\n"
            "Of an archive or directory it admits each Linux library by its digest alone,\n"
            "wherever the application unpacks it.\n\n"
            "  --exact   Rules for the very files, in every process\n"
            "  --dirs    One rule for each directory\n"
            "  --denied  Also admit the files that were denied\n\n"
            "  jniguard run --trace trace.jsonl -- java -jar app.jar\n"
            "  jniguard learn trace.jsonl >policy.json\n"
            "  jniguard learn app.jar >policy.json\n",
    .run = learn,
};
