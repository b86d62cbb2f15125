/* `jniguard learn` prints a policy that allows the libraries of some traces or archives. */
#include <inttypes.h>
#include <sys/param.h>

#include "cli/common/memory.h"
#include "cli/common/options.h"
#include "cli/jar/application.h"
#include "cli/learn/rule_builder.h"
#include "cli/trace/input.h"
#include "cli/trace/sequence.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/formats/library_names.h"

#define MAX_PROCESSES 32768

struct process {
    struct dict_entry entry;
    int64_t pid;
    struct sequence sequence;
};

struct learner {
    struct rule_builder builder;
    struct dict processes;
    int status; /* the worst exit status so far */
};

static void warn_about_archive(void *context, const struct finding *finding)
{
    int *status = context;
    if (finding->weight == FINDING_NOTE)
        return;
    console_warn("%s", memory_text(&finding->message));
    *status = MAX(*status, equals(finding->cause, "unreadable") ? STATUS_ERROR : STATUS_FINDINGS);
}

/*
 * Allows each Linux library of a JAR, directory or library file by its digest. Returns false if the
 * path should be read as a trace instead, because it holds neither classes nor libraries.
 */
static bool learn_archive(struct learner *learner, char *path)
{
    if (!walk_accepts(path) && !library_is_named_so(path_name(path)))
        return false;
    int status = STATUS_OK;
    struct application application = {{warn_about_archive, &status}};
    application_read(&application, (char *[]){path, NULL});
    bool is_empty = application_is_empty(&application);
    EACH_BUILD (build, &application)
        if (build->is_judged)
            policy_writer_add(&learner->builder.rules, "", build->digest);
    application_free(&application);
    learner->status = MAX(learner->status, is_empty && status != STATUS_OK ? STATUS_ERROR : status);
    return !is_empty || status != STATUS_OK || walk_is_named_as_archive(path);
}

static void receive(void *context, struct record *record)
{
    struct learner *learner = context;
    struct process *process =
        dict_use(&learner->processes, DICT_PAIR(record_process_hash(record), 0));
    process->pid = record->pid;
    sequence_add(&process->sequence, record);
    rule_builder_receive(&learner->builder, record);
}

/* Checks a process for gaps in its records. It may lack `end`, as it may still be running. */
static void release_process(void *context, void *entry)
{
    struct learner *learner = context;
    struct process *process = entry;
    AUTO_FREE char *loss = sequence_describe_loss(&process->sequence, true);
    if (loss) {
        console_warn("pid %" PRId64 ": %s", process->pid, loss);
        learner->status = MAX(learner->status, STATUS_FINDINGS);
    }
    sequence_free(&process->sequence);
}

/* Lost records change the exit status, because a policy that lacks rules stops the application. */
static void learn_traces(struct learner *learner, char *const *paths)
{
    learner->processes =
        (struct dict){sizeof(struct process), MAX_PROCESSES, release_process, learner};
    struct input input = {.scanner = {receive, learner}};
    input_read_files(&input, paths);
    dict_clear(&learner->processes);
    input_warn(&input, true);
    AUTO_FREE char *losses = input_describe_losses(&input);
    if (losses)
        learner->status = input_is_readable(&input) ? STATUS_FINDINGS : STATUS_ERROR;
    text_free(&input.errors);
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

    enum rule_breadth breadth = exact  ? BREADTH_EXACT
                                : dirs ? BREADTH_DIRECTORIES
                                       : BREADTH_UPGRADES;
    struct learner learner = {{console_warn, breadth, denied}};
    rule_builder_init(&learner.builder);
    size_t traces = 0;
    for (size_t i = 0; i < inputs; i++)
        if (!learn_archive(&learner, arguments[i]))
            arguments[traces++] = arguments[i];
    arguments[traces] = NULL;
    learner.builder.has_jvm = traces < inputs;
    if (traces < inputs && !learner.builder.rules.table.count && learner.status == STATUS_OK)
        console_warn("found no bundled library for Linux, so there is no digest to admit");
    if (learner.status != STATUS_ERROR && (traces || !inputs))
        learn_traces(&learner, arguments);

    AUTO_TEXT struct text policy = {0};
    if (learner.status != STATUS_ERROR && !rule_builder_write(&learner.builder, &policy)) {
        console_warn("there are too many rules for one policy; use --dirs, or fewer traces");
        learner.status = STATUS_ERROR;
    }
    if (learner.status != STATUS_ERROR)
        console_write(&policy);
    rule_builder_free(&learner.builder);
    return learner.status;
}

const struct command learn_command = {
    .name = "learn",
    .summary = "Print a policy that allows the libraries of a trace or a JAR",
    .usage = "[--exact|--dirs] [--denied] [TRACE|JAR|WAR|DIRECTORY...]",
    .help = "Prints a policy that allows each library that the traced runs loaded, also after\n"
            "a minor upgrade. Libraries with temporary names, and those in a JAR, WAR or\n"
            "directory, are allowed by their SHA-256 digests. With no TRACE, or with -, it\n"
            "reads standard input.\n\n"
            "Examples:\n"
            "  jniguard run --trace trace.jsonl -- java -jar app.jar\n"
            "  jniguard learn trace.jsonl >policy.json\n"
            "  jniguard learn app.jar >policy.json\n\n"
            "Options:\n"
            "  --exact   Allow only the traced files, and apply the policy to every process\n"
            "  --dirs    Write one rule for each directory\n"
            "  --denied  Also allow the files that were denied\n",
    .run = learn,
};
