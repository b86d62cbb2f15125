#include "cli/explain/answer.h"

#include <inttypes.h>
#include <sys/wait.h>

#include "cli/analysis/history.h"
#include "cli/report/print.h"
#include "cli/trace/sequence.h"
#include "lib/base/path.h"
#include "lib/diagnosis/diagnosis.h"
#include "lib/diagnosis/probes.h"
#include "lib/formats/library_names.h"

enum {
    MAX_OTHERS = 10
};

/* How likely a problem is to be what went wrong with the run. */
enum concern {
    CONCERN_NONE,
    CONCERN_TRACE,    /* records are missing */
    CONCERN_OPTIONAL, /* a failure that programs often do without, in a process that failed */
    CONCERN_AUDIT,    /* a refusal that did not take place */
    CONCERN_FAILURE,
    CONCERN_DEATH,
};

static bool is_crash(const struct problem *problem)
{
    return equals(problem->cause, "vm_crashed") || ends_with(problem->name, "unfinished");
}

static bool is_optional(const struct record *record)
{
    bool by_java = record->api || !equals(record->kind, "plain");
    return record->optional || probe_known(record->class, record->method) != PROBE_NONE ||
           probe_of_load(by_java, record->class, record->requested, record->path, record->cause) !=
               PROBE_NONE;
}

/* A process may lack its `end` for a reason that the answer gives anyway. */
static bool is_end_explained(const struct summary *summary, const struct child *child,
                             const struct problem *loss)
{
    bool is_reported, is_explained = child->has_orphans || loss->process.pid == child->pid ||
                                     child_signal(child, &is_reported);
    EACH_ENTRY (const struct problem, other, &summary->problems.all)
        is_explained |= other->process.unique == loss->process.unique &&
                        (is_crash(other) || equals(other->cause, "unresolved_symbol"));
    return is_explained;
}

static enum concern concern_of(const struct summary *summary, const struct child *child,
                               const struct problem *problem)
{
    const struct process_history *history =
        history_find(&summary->histories, problem->process.unique);
    bool is_reported;
    if (problem->severity > SEVERITY_WARNING || !summary->input.scanner.records)
        return CONCERN_NONE;
    if (equals(problem->name, "incomplete_trace"))
        return starts_with(problem->message, SEQUENCE_LACKS_END) &&
                       is_end_explained(summary, child, problem)
                   ? CONCERN_NONE
                   : CONCERN_TRACE;
    if (is_crash(problem))
        return CONCERN_DEATH;
    /* The linker ends a process with _exit, which leaves no other trace. */
    if (equals(problem->cause, "unresolved_symbol") && history && !history->has_end &&
        !child->has_orphans && !child_signal(child, &is_reported))
        return CONCERN_DEATH;
    if (problem->severity == SEVERITY_FAILURE && is_optional(problem->record))
        return CONCERN_OPTIONAL;
    if (problem->severity == SEVERITY_FAILURE)
        return problem_is_only_audited(problem) ? CONCERN_AUDIT : CONCERN_FAILURE;
    return equals(problem->cause, "never_loaded") ? CONCERN_FAILURE : CONCERN_NONE;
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
    return one->process.unique == other->process.unique && !record->method &&
           (is_about(one, other->origin) || is_about(one, record->path) ||
            is_about(one, record->requested));
}

/* Tells whether `problem` follows from `earlier`, as an unbound method does from a failed load. */
static bool follows_from(const struct problem *problem, const struct problem *earlier)
{
    const struct record *record = problem->record;
    if (earlier->process.unique != problem->process.unique ||
        earlier->position >= problem->position || earlier->severity > SEVERITY_WARNING)
        return false;
    if (is_crash(problem))
        return (equals(earlier->cause, "signal_handler_replaced") &&
                !strstr(problem->message, "the crash log is")) ||
               (equals(earlier->cause, "hazardous_file") && is_same_library(earlier, problem));
    if (earlier->severity != SEVERITY_FAILURE)
        return false;
    if (equals(problem->cause, "onload_failed_before"))
        return is_same_library(earlier, problem);
    /* JNI_OnLoad passes on the error of a load that it began itself. */
    if (record->event == EVENT_ONLOAD)
        return record->exception && strstr(record->exception, "UnsatisfiedLinkError") &&
               earlier->record->tid == record->tid && earlier->record->id > record->id;
    return is_about(earlier, record->needed_by ? record->missing : record->failed_load);
}

/* Of the tries for one library, a file that failed says more than a name that was not found. */
static bool says_more(const struct problem *one, const struct problem *other)
{
    if (problem_is_only_audited(one) != problem_is_only_audited(other))
        return false;
    if (!one->record->path != !other->record->path)
        return one->record->path;
    if (one->record->path)
        return one->position > other->position && !equals(one->cause, "onload_failed_before");
    bool has_evidence = !one->record->missing || !equals(one->message, one->record->message);
    bool other_has_evidence =
        !other->record->missing || !equals(other->message, other->record->message);
    return has_evidence != other_has_evidence ? has_evidence : one->position < other->position;
}

/* The last failure of a process that failed is usually the one that ended it. */
static const struct problem *find_last(const struct summary *summary, const struct child *child)
{
    const struct problem *last = NULL;
    unsigned last_rank = 0;
    EACH_ENTRY (const struct problem, problem, &summary->problems.all) {
        const struct process_history *history =
            history_find(&summary->histories, problem->process.unique);
        unsigned rank = 2 * concern_of(summary, child, problem);
        rank += rank && history && history->has_failed;
        if (rank > last_rank ||
            (last && rank == last_rank && problem->last_position > last->last_position)) {
            last = problem;
            last_rank = rank;
        }
    }
    return last;
}

const struct problem *answer_choose(const struct summary *summary, const struct child *child)
{
    const struct problem *root = find_last(summary, child);
    for (const struct dict_entry *entry = root ? root->entry.older : NULL; entry;
         entry = entry->older)
        if (follows_from(root, (const struct problem *)entry))
            root = (const struct problem *)entry;
    const struct problem *chosen = root;
    EACH_ENTRY (const struct problem, other, &summary->problems.all)
        if (root && !is_crash(root) && root->severity == SEVERITY_FAILURE &&
            other->severity == SEVERITY_FAILURE && is_same_library(other, root) &&
            says_more(other, chosen))
            chosen = other;
    return chosen;
}

/* A further try for the chosen library adds nothing if it found no file, or a copy of that one. */
static bool repeats(const struct problem *other, const struct problem *chosen)
{
    return other == chosen || (is_same_library(other, chosen) && !other->record->path) ||
           (other->process.unique == chosen->process.unique && other->cause &&
            other->record->sha256 && equals(other->name, chosen->name) &&
            equals(other->cause, chosen->cause) &&
            equals(other->record->sha256, chosen->record->sha256));
}

static void print_count(const char *before, uint64_t count, const char *noun)
{
    console_print(STYLE_PLAIN, "%s%" PRIu64 " %s%s", before, count, noun, plural(count, "", "s"));
}

static void print_without_failure(const struct summary *summary, const struct child *child)
{
    const uint64_t *totals = summary->problems.totals;
    bool is_reported;
    const char *signal = child_signal(child, &is_reported);
    console_print(STYLE_PLAIN, "jniguard: ");
    if (signal && !is_reported)
        console_print(STYLE_PLAIN, "the program was ended by %s; ", signal);
    else if (WEXITSTATUS(child->status))
        console_print(STYLE_PLAIN, "the program exited with status %d; ",
                      WEXITSTATUS(child->status));
    if (!summary->input.scanner.records) {
        console_line(STYLE_WARNING,
                     "nothing was traced, as happens without a JVM or if LD_PRELOAD is cleared");
        return;
    }
    console_print(STYLE_GOOD, "no problems");
    print_count(" in ", summary->totals.loads, "load");
    if (!summary->totals.jvms)
        console_print(STYLE_WARNING, ", but no JVM was seen");
    if (summary->totals.without_end && totals[SEVERITY_FAILURE] && !signal && !child->has_orphans)
        console_print(STYLE_WARNING, ", but it did not shut down in the normal way");
    if (totals[SEVERITY_RECOVERED])
        print_count(", ", totals[SEVERITY_RECOVERED], "recovered probe");
    if (totals[SEVERITY_IGNORED])
        print_count(", ", totals[SEVERITY_IGNORED], "ignored problem");
    if (totals[SEVERITY_WARNING])
        print_count(", ", totals[SEVERITY_WARNING], "warning");
    console_line(STYLE_PLAIN, "%s", totals[SEVERITY_WARNING] ? " (see --verbose)" : "");
}

void answer_print(const struct summary *summary, const struct child *child,
                  const struct problem *chosen)
{
    if (!chosen) {
        print_without_failure(summary, child);
        return;
    }
    enum concern concern = concern_of(summary, child, chosen);
    print_problem(chosen, concern != CONCERN_TRACE);
    if (concern == CONCERN_OPTIONAL && summary->totals.jvms &&
        equals(chosen->message, chosen->record->message)) {
        print_label("note");
        console_line(STYLE_PLAIN,
                     "programs often do without this, so the failure may have another cause");
    }
    uint64_t others = 0;
    EACH_ENTRY (const struct problem, other, &summary->problems.all) {
        bool is_relevant = concern_of(summary, child, other) ||
                           (other->severity == SEVERITY_WARNING &&
                            diagnosis_may_be_fatal(other->cause) && concern == CONCERN_DEATH);
        if (is_relevant && !repeats(other, chosen) && ++others <= MAX_OTHERS)
            print_problem_briefly("also", other);
    }
    if (others > MAX_OTHERS) {
        print_label("also");
        print_count("", others - MAX_OTHERS, "more problem");
        console_line(STYLE_PLAIN, " (see --verbose)");
    }
    if (summary->problems.totals[SEVERITY_RECOVERED]) {
        print_label("probes");
        console_line(STYLE_PLAIN, "%" PRIu64 " recovered",
                     summary->problems.totals[SEVERITY_RECOVERED]);
    }
}
