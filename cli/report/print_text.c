#include <inttypes.h>

#include "cli/common/console.h"
#include "cli/report/print.h"

/* "webapp#3". A loader with no name goes by its class. */
static void print_loader_label(enum style style, const char *before,
                               const struct record_loader *loader)
{
    const char *name = loader->name ? loader->name : loader->class_name;
    if (!name)
        name = loader->id == 0 ? "boot" : "unknown";
    if (loader->id == RECORD_UNKNOWN)
        console_print(style, "%s%s", before, name);
    else
        console_print(style, "%s%s#%" PRId64, before, name, loader->id);
}

static void print_occurrences(const struct problem *problem)
{
    const struct record *first = problem->branch.example;
    console_print(STYLE_FAINT, "    ");
    if (problem->count > 1)
        console_print(STYLE_STRONG, "%" PRIu64 " times in %" PRIu64 " %s, first in ",
                      problem->count, problem->processes,
                      plural(problem->processes, "process", "processes"));
    console_print(STYLE_FAINT, "pid %" PRId64, problem->first.pid);
    if (problem->first.host[0])
        console_print(STYLE_FAINT, " on %s", problem->first.host);
    if (first->ts)
        console_print(STYLE_FAINT, " at %s", first->ts);
    if (first->class_name)
        console_print(STYLE_FAINT, ", class %s", first->class_name);
    if (first->loader.id != RECORD_UNKNOWN)
        print_loader_label(STYLE_FAINT, ", loader ", &first->loader);
    if (first->owner.id != RECORD_UNKNOWN)
        print_loader_label(STYLE_FAINT, ", owner ", &first->owner);
    console_end_line();
}

static void print_problem(const struct problem *problem)
{
    const struct record *first = problem->branch.example;
    const char *subject = record_subject(first);
    enum style style = problem->severity == SEVERITY_FAILURE ? STYLE_BAD : STYLE_WARNING;
    console_print(style, "  %s", problem->title);
    if (problem->cause)
        console_print(style, " (%s)", problem->cause);
    if (subject)
        console_print(STYLE_STRONG, ": %s", subject);
    console_end_line();
    console_line(STYLE_PLAIN, "    %s", problem->message);
    if (!first->message && (first->error || first->exception))
        console_line(STYLE_PLAIN, "    %s", first->error ? first->error : first->exception);
    if (problem->first.identity)
        print_occurrences(problem);
}

static void print_probe(const struct problem *probe)
{
    const struct record *first = probe->branch.example;
    if (first->method)
        console_print(STYLE_FAINT, "  called %s.%s", first->class_name ? first->class_name : "",
                      first->method);
    else
        console_print(STYLE_FAINT, "  tried %s",
                      record_subject(first) ? record_subject(first) : "a method");
    console_print(STYLE_FAINT, " (%s)", probe->cause ? probe->cause : "unknown");
    if (probe->count > 1)
        console_print(STYLE_FAINT, ", %" PRIu64 " times", probe->count);
    console_end_line();
}

static void print_problems(const struct problems *problems)
{
    static const char *const headings[SEVERITY_COUNT][2] = {
        [SEVERITY_FAILURE] = {"problem", "problems"},
        [SEVERITY_WARNING] = {"warning", "warnings"},
        [SEVERITY_IGNORED] = {"ignored problem", "ignored problems"},
        [SEVERITY_RECOVERED] = {"recovered probe (--strict counts it)",
                                "recovered probes (--strict counts them)"},
    };
    for (enum problem_severity severity = 0; severity < SEVERITY_COUNT; severity++) {
        uint64_t total = problems->totals[severity];
        if (!total)
            continue;
        bool is_probe = severity == SEVERITY_RECOVERED;
        console_line(is_probe ? STYLE_FAINT : STYLE_STRONG, "%" PRIu64 " %s", total,
                     headings[severity][total > 1]);
        EACH_CHILD (const struct problem, problem, &problems->branches.root) {
            if (problem->severity == severity)
                (is_probe ? print_probe : print_problem)(problem);
        }
        console_end_line();
    }
}

static void print_caveat(uint64_t count, const char *what)
{
    if (count)
        console_print(STYLE_WARNING, "; %" PRIu64 " %s %s", count, plural(count, "has", "have"),
                      what);
}

/* What the verdict covers, and what was waived to reach it. */
static void print_coverage(const struct summary *summary)
{
    const struct coverage *coverage = &summary->coverage;
    console_print(STYLE_FAINT, "Checked %" PRIu64 " %s in %" PRIu64 " %s", coverage->loads,
                  plural(coverage->loads, "load", "loads"), summary->process_count,
                  plural(summary->process_count, "process", "processes"));
    print_caveat(coverage->without_head, "no start in the trace");
    print_caveat(coverage->without_end, "no end in the trace");
    print_caveat(coverage->unnumbered, "no seq, so a lost record would not show");
    console_end_line();
    ignores_print(summary->problems.waivers.ignores);
    console_end_line();
}

/* In whole numbers, so that the text depends neither on the locale nor on rounding modes. */
static void print_milliseconds(const char *before, uint64_t nanoseconds)
{
    uint64_t hundredths = nanoseconds / 10000 + (nanoseconds % 10000 >= 5000);
    console_print(STYLE_FAINT, "%s%" PRIu64 ".%02" PRIu64 " ms", before, hundredths / 100,
                  hundredths % 100);
}

static void print_times(const struct tree_times *times)
{
    if (times->count == 0)
        return;
    print_milliseconds(times->count == 1 ? " (" : " (mean ", times->total_ns / times->count);
    if (times->count > 1)
        print_milliseconds(", longest ", times->longest_ns);
    console_print(STYLE_FAINT, ")");
}

static void print_library(const struct tree_library *library)
{
    const char *path = tree_library_path(library);
    const char *separator = ": ";
    console_print(STYLE_PLAIN, "    %s", *path ? path : "(the program itself)");
    for (int outcome = 0; outcome < OUTCOME_COUNT; outcome++) {
        uint64_t count = library->outcomes[outcome];
        if (count) {
            console_print(STYLE_PLAIN, "%s", separator);
            console_print(tree_outcomes[outcome].style, "%s", tree_outcomes[outcome].words);
            separator = ", ";
        }
        if (count > 1)
            console_print(STYLE_PLAIN, " %" PRIu64 " times", count);
        if (outcome == OUTCOME_LOADED)
            print_times(&library->load);
        else if (outcome == OUTCOME_ONLOAD_OTHER)
            print_times(&library->onload);
    }
    console_end_line();
}

static void print_loader_heading(const struct tree_loader *branch)
{
    const struct record_loader *loader = &branch->loader;
    if (branch->plain && !branch->crowd && loader->id == RECORD_UNKNOWN) {
        console_line(STYLE_STRONG, "  no loader (plain dlopen)");
        return;
    }
    console_print(STYLE_STRONG, "  ");
    if (branch->crowd)
        console_print(STYLE_STRONG, "%" PRIu64 " more ", branch->count);
    print_loader_label(STYLE_STRONG, branch->count > 1 ? "loaders " : "loader ", loader);
    if (loader->name && loader->class_name)
        console_print(STYLE_PLAIN, " (%s)", loader->class_name);
    console_line(STYLE_PLAIN, "%s", branch->plain ? " (plain dlopen)" : "");
}

static void print_process_heading(const struct tree_process *process)
{
    const struct record *start = process->branch.example;
    if (process->count > 1)
        console_print(STYLE_STRONG, "%" PRIu64 " processes (", process->count);
    else
        console_print(STYLE_STRONG, "process ");
    for (size_t i = 0; i < process->count && i < TREE_PIDS; i++)
        console_print(STYLE_STRONG, "%s%" PRId64, i ? ", " : "", process->pids[i]);
    if (process->count > 1)
        console_print(STYLE_STRONG, "%s)", process->count > TREE_PIDS ? ", ..." : "");
    if (start->exe)
        console_print(STYLE_STRONG, " %s", start->exe);
    if (start->host)
        console_print(STYLE_PLAIN, " on %s%s", start->host,
                      process->many_hosts ? " and elsewhere" : "");
    if (start->policy)
        console_print(STYLE_PLAIN, ", policy %s", start->policy);
    if (equals(start->mode, "audit"))
        console_print(STYLE_WARNING, ", audit mode");
    console_end_line();
}

static void print_process(const struct tree_process *process, bool all)
{
    uint64_t folded = 0;
    uint64_t probes = 0;
    print_process_heading(process);
    EACH_CHILD (const struct tree_loader, loader, &process->branch) {
        bool headed = false;
        EACH_CHILD (const struct tree_library, library, &loader->branch) {
            if (!all && tree_is_uneventful(library)) {
                /* The other probes are listed with the problems. */
                bool is_listed = library->outcomes[OUTCOME_RECOVERED] ||
                                 (library->outcomes[OUTCOME_PROBED] && !loader->plain);
                if (!is_listed || library->outcomes[OUTCOME_LOADED])
                    *(library->outcomes[OUTCOME_PROBED] ? &probes : &folded) += 1;
                continue;
            }
            if (!headed)
                print_loader_heading(loader);
            headed = true;
            print_library(library);
        }
    }
    if (folded)
        console_line(STYLE_FAINT, "  %" PRIu64 " %s of the VM and the system (--all shows them)",
                     folded, plural(folded, "library", "libraries"));
    if (probes)
        console_line(STYLE_FAINT, "  %" PRIu64 " %s probed in vain by dlopen (--all shows them)",
                     probes, plural(probes, "name", "names"));
    console_end_line();
}

void print_text(const struct summary *summary, bool all)
{
    const struct problems *problems = &summary->problems;
    bool is_healthy = !problems->totals[SEVERITY_FAILURE] && !problems->may_be_fatal;
    if (is_healthy) {
        console_line(STYLE_GOOD, "No problems");
        print_coverage(summary);
    }
    print_problems(problems);
    if (!is_healthy)
        print_coverage(summary);
    EACH_CHILD (const struct tree_process, process, &summary->tree.root) {
        if (process->count)
            print_process(process, all);
    }
    uint64_t records = summary->input.records;
    console_line(STYLE_FAINT, "%" PRIu64 " %s from %" PRIu64 " %s", records,
                 plural(records, "record", "records"), summary->process_count,
                 plural(summary->process_count, "process", "processes"));
}
