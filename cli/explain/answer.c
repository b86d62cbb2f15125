#include "cli/explain/answer.h"

#include <sys/wait.h>

#include "cli/analysis/history.h"
#include "cli/trace/sequence.h"
#include "lib/base/path.h"
#include "lib/diagnosis/diagnosis.h"
#include "lib/diagnosis/probes.h"
#include "lib/formats/library_names.h"

enum {
    MAX_OTHERS = 10
};

struct child child;

/* How likely a problem is to be what went wrong with the run. */
enum concern {
    CONCERN_NONE,
    CONCERN_TRACE,    /* records are missing */
    CONCERN_OPTIONAL, /* a failure that programs often do without, in a process that failed */
    CONCERN_AUDIT,    /* a refusal that did not take place */
    CONCERN_FAILURE,
    CONCERN_DEATH,
};

static bool has_cause(const struct problem *problem, const char *cause)
{
    return equals(problem->record->cause, cause);
}

static bool is_crash(const struct problem *problem)
{
    return has_cause(problem, "vm_crashed") || ends_with(problem->kind, "unfinished");
}

static bool is_optional(const struct record *record)
{
    bool by_java = record->api || !equals(record->kind, "plain");
    return record->optional || probe_known(record->class, record->method) != PROBE_NONE ||
           probe_of_load(by_java, record->class, record->requested, record->path, record->cause) !=
               PROBE_NONE;
}

/* A process may lack its `end` for a reason that the answer gives anyway. */
static bool is_end_explained(const struct problem *loss)
{
    bool is_explained = child.has_orphans || loss->record->pid == child.pid || child.signal;
    EACH_ENTRY (const struct problem, other, &problems.all)
        is_explained |= other->record->process == loss->record->process &&
                        (is_crash(other) || has_cause(other, "unresolved_symbol"));
    return is_explained;
}

static enum concern concern_of(const struct problem *problem)
{
    const struct process_history *history = history_find(problem->record->process);
    if (problem->severity > SEVERITY_WARNING || !scanner.records)
        return CONCERN_NONE;
    if (equals(problem->kind, "incomplete_trace"))
        return starts_with(problem->message, SEQUENCE_LACKS_END) && is_end_explained(problem)
                   ? CONCERN_NONE
                   : CONCERN_TRACE;
    if (is_crash(problem))
        return CONCERN_DEATH;
    /* The linker ends a process with _exit, which leaves no other trace. */
    if (has_cause(problem, "unresolved_symbol") && history && !history->has_end &&
        !child.has_orphans && !child.signal)
        return CONCERN_DEATH;
    if (problem->severity == SEVERITY_FAILURE && is_optional(problem->record))
        return CONCERN_OPTIONAL;
    if (problem->severity == SEVERITY_FAILURE)
        return problem_is_only_audited(problem) ? CONCERN_AUDIT : CONCERN_FAILURE;
    return has_cause(problem, "never_loaded") ? CONCERN_FAILURE : CONCERN_NONE;
}

static bool are_similar(const char *path, const char *other)
{
    return path && other && library_similarity(path_name(path), path_name(other)) != LIKE_NOT;
}

static bool is_about(const struct problem *problem, const char *library)
{
    const struct record *record = problem->record;
    return !record->method &&
           (are_similar(problem->origin, library) || are_similar(record->path, library) ||
            are_similar(record->requested, library));
}

static bool is_same_library(const struct problem *one, const struct problem *other)
{
    const struct record *record = other->record;
    return one->record->process == other->record->process && !record->method &&
           (is_about(one, other->origin) || is_about(one, record->path) ||
            is_about(one, record->requested));
}

/* Tells whether `problem` follows from `earlier`, as an unbound method does from a failed load. */
static bool follows_from(const struct problem *problem, const struct problem *earlier)
{
    const struct record *record = problem->record;
    if (earlier->record->process != problem->record->process ||
        earlier->record->position >= problem->record->position ||
        earlier->severity > SEVERITY_WARNING)
        return false;
    if (is_crash(problem))
        return (has_cause(earlier, "signal_handler_replaced") &&
                !strstr(problem->message, "the crash log is")) ||
               (has_cause(earlier, "hazardous_file") && is_same_library(earlier, problem));
    if (earlier->severity != SEVERITY_FAILURE)
        return false;
    if (has_cause(problem, "onload_failed_before"))
        return is_same_library(earlier, problem);
    /* JNI_OnLoad passes on the error of a load that it began itself. */
    if (record->event == EVENT_ONLOAD)
        return record->exception && strstr(record->exception, "UnsatisfiedLinkError") &&
               earlier->record->tid == record->tid && earlier->record->id > record->id;
    return is_about(earlier, record->needed_by ? record->missing : record->failed_load);
}

static bool has_evidence(const struct problem *problem)
{
    return !problem->record->missing || !equals(problem->message, problem->record->message);
}

/* Of the tries for one library, a file that failed says more than a name that was not found. */
static bool says_more(const struct problem *one, const struct problem *other)
{
    uint64_t position = one->record->position, other_position = other->record->position;
    if (problem_is_only_audited(one) != problem_is_only_audited(other))
        return false;
    if (!one->record->path != !other->record->path)
        return one->record->path;
    if (one->record->path)
        return position > other_position && !has_cause(one, "onload_failed_before");
    return has_evidence(one) != has_evidence(other) ? has_evidence(one) : position < other_position;
}

/* The last failure of a process that failed is usually the one that ended it. */
static const struct problem *find_last(void)
{
    const struct problem *last = NULL;
    unsigned last_rank = 0;
    EACH_ENTRY (const struct problem, problem, &problems.all) {
        const struct process_history *history = history_find(problem->record->process);
        unsigned rank = 2 * concern_of(problem);
        rank += rank && history && history->has_failed;
        if (rank > last_rank ||
            (last && rank == last_rank && problem->last_position > last->last_position)) {
            last = problem;
            last_rank = rank;
        }
    }
    return last;
}

const struct problem *answer_choose(void)
{
    const struct problem *root = find_last();
    for (const struct dict_entry *entry = root ? root->entry.older : NULL; entry;
         entry = entry->older)
        if (follows_from(root, (const struct problem *)entry))
            root = (const struct problem *)entry;
    const struct problem *chosen = root;
    EACH_ENTRY (const struct problem, other, &problems.all)
        if (root && !is_crash(root) && root->severity == SEVERITY_FAILURE &&
            other->severity == SEVERITY_FAILURE && is_same_library(other, root) &&
            says_more(other, chosen))
            chosen = other;
    return chosen;
}

/* A further try for the chosen library adds nothing if it found no file, or a copy of that one. */
static bool repeats(const struct problem *other, const struct problem *chosen)
{
    const struct record *record = other->record;
    return other == chosen || (is_same_library(other, chosen) && !record->path) ||
           (record->process == chosen->record->process && record->cause && record->sha256 &&
            equals(other->kind, chosen->kind) && has_cause(chosen, record->cause) &&
            equals(record->sha256, chosen->record->sha256));
}

static void print_total(enum problem_severity severity, const char *noun)
{
    uint64_t total = problems.totals[severity];
    if (total)
        console_print(STYLE_PLAIN, ", %" PRIu64 " %s%s", total, noun, plural(total, "", "s"));
}

static void print_without_failure(void)
{
    const uint64_t *totals = problems.totals;
    console_print(STYLE_PLAIN, "jniguard: ");
    if (WIFSIGNALED(child.status))
        console_print(STYLE_PLAIN, "the program was ended by %s; ", child.signal);
    else if (WEXITSTATUS(child.status))
        console_print(STYLE_PLAIN, "the program exited with status %d; ",
                      WEXITSTATUS(child.status));
    if (!scanner.records) {
        console_line(STYLE_WARNING,
                     "nothing was traced, as happens without a JVM or if LD_PRELOAD is cleared");
        return;
    }
    console_print(STYLE_GOOD, "no problems");
    console_print(STYLE_PLAIN, " in %s", with_noun(summary.totals.loads, "load", "loads"));
    if (!summary.totals.jvms)
        console_print(STYLE_WARNING, ", but no JVM was seen");
    if (summary.totals.without_end && totals[SEVERITY_FAILURE] && !child.signal &&
        !child.has_orphans)
        console_print(STYLE_WARNING, ", but it did not shut down in the normal way");
    print_total(SEVERITY_RECOVERED, "recovered probe");
    print_total(SEVERITY_IGNORED, "ignored problem");
    print_total(SEVERITY_WARNING, "warning");
    console_line(STYLE_PLAIN, "%s", totals[SEVERITY_WARNING] ? " (see --verbose)" : "");
}

void answer_print(const struct problem *chosen)
{
    if (!chosen) {
        print_without_failure();
        return;
    }
    enum concern concern = concern_of(chosen);
    print_problem(chosen, concern != CONCERN_TRACE);
    if (concern == CONCERN_OPTIONAL && summary.totals.jvms &&
        equals(chosen->message, chosen->record->message))
        print_line("note", "programs often do without this, so the failure may have another cause");
    uint64_t others = 0;
    EACH_ENTRY (const struct problem, other, &problems.all) {
        bool is_relevant = concern_of(other) || (other->severity == SEVERITY_WARNING &&
                                                 diagnosis_may_be_fatal(other->record->cause) &&
                                                 concern == CONCERN_DEATH);
        if (is_relevant && !repeats(other, chosen) && ++others <= MAX_OTHERS)
            print_problem_briefly(other);
    }
    if (others > MAX_OTHERS)
        print_line("also", "%s (see --verbose)",
                   with_noun(others - MAX_OTHERS, "more problem", "more problems"));
    if (problems.totals[SEVERITY_RECOVERED])
        print_line("probes", "%" PRIu64 " recovered", problems.totals[SEVERITY_RECOVERED]);
}
