#include <inttypes.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/report/print.h"

static const struct {
    const char *words;
    enum style style;
} outcomes[OUTCOME_COUNT] = {
    [OUTCOME_LOADED] = {"loaded", STYLE_GOOD},
    [OUTCOME_ALREADY_LOADED] = {"already loaded", STYLE_PLAIN},
    [OUTCOME_DENIED] = {"denied", STYLE_BAD},
    [OUTCOME_CONFLICT] = {"conflict", STYLE_BAD},
    [OUTCOME_FAILED] = {"failed", STYLE_BAD},
    [OUTCOME_PROBED] = {"probed in vain", STYLE_FAINT},
    [OUTCOME_FORWARDED] = {"forwarded, result unknown", STYLE_PLAIN},
    [OUTCOME_UNFINISHED] = {"load never returned", STYLE_BAD},
    [OUTCOME_OTHER] = {"unknown result", STYLE_WARNING},
    [OUTCOME_WOULD_DENY] = {"would be denied", STYLE_BAD},
    [OUTCOME_WOULD_CONFLICT] = {"would conflict", STYLE_BAD},
    [OUTCOME_ONLOAD_OK] = {"JNI_OnLoad ok", STYLE_GOOD},
    [OUTCOME_ONLOAD_ABSENT] = {"no JNI_OnLoad", STYLE_PLAIN},
    [OUTCOME_ONLOAD_JNI_ERR] = {"JNI_OnLoad returned JNI_ERR", STYLE_BAD},
    [OUTCOME_ONLOAD_BAD_VERSION] = {"JNI_OnLoad returned a bad version", STYLE_BAD},
    [OUTCOME_ONLOAD_EXCEPTION] = {"JNI_OnLoad threw", STYLE_BAD},
    [OUTCOME_ONLOAD_UNFINISHED] = {"JNI_OnLoad never returned", STYLE_BAD},
    [OUTCOME_ONLOAD_OTHER] = {"unknown JNI_OnLoad result", STYLE_WARNING},
    [OUTCOME_UNLOADED] = {"unloaded", STYLE_PLAIN},
};

static void print_loader_label(enum style style, const char *before,
                               const struct record_loader *loader)
{
    AUTO_TEXT struct text label = {0};
    record_add_loader_label(&label, loader);
    console_print(style, "%s%s", before, memory_text(&label));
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
    const char *cause = problem_cause(problem);
    const char *subject = record_subject(first);
    enum style style = problem->severity == SEVERITY_FAILURE ? STYLE_BAD : STYLE_WARNING;
    console_print(style, "  %s", problem_title(problem));
    if (cause)
        console_print(style, " (%s)", cause);
    if (subject)
        console_print(STYLE_STRONG, ": %s", subject);
    console_end_line();
    console_line(STYLE_PLAIN, "    %s", problem_message(problem));
    if (!first->message && (first->error || first->exception))
        console_line(STYLE_PLAIN, "    %s", first->error ? first->error : first->exception);
    if (problem->kind != PROBLEM_TRACE)
        print_occurrences(problem);
}

static void print_problems(const struct problems *problems)
{
    static const char *const headings[SEVERITY_COUNT][2] = {
        [SEVERITY_FAILURE] = {"problem", "problems"},
        [SEVERITY_WARNING] = {"warning", "warnings"},
        [SEVERITY_IGNORED] = {"ignored problem", "ignored problems"},
    };
    if (!problems->totals[SEVERITY_FAILURE]) {
        console_line(STYLE_GOOD, "No problems");
        console_end_line();
    }
    for (enum problem_severity severity = 0; severity < SEVERITY_COUNT; severity++) {
        uint64_t total = problems->totals[severity];
        if (!total)
            continue;
        console_line(STYLE_STRONG, "%" PRIu64 " %s", total, headings[severity][total > 1]);
        EACH_CHILD(const struct problem, problem, &problems->root)
        {
            if (problem->severity == severity)
                print_problem(problem);
        }
        console_end_line();
    }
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
            console_print(outcomes[outcome].style, "%s", outcomes[outcome].words);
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
    if (record_is(start->mode, "audit"))
        console_print(STYLE_WARNING, ", audit mode");
    console_end_line();
}

static void print_process(const struct tree_process *process, bool all)
{
    uint64_t folded = 0;
    uint64_t probes = 0;
    print_process_heading(process);
    EACH_CHILD(const struct tree_loader, loader, &process->branch)
    {
        bool headed = false;
        EACH_CHILD(const struct tree_library, library, &loader->branch)
        {
            if (!all && tree_is_uneventful(library)) {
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
    print_problems(&summary->problems);
    EACH_CHILD(const struct tree_process, process, &summary->tree.root)
    {
        if (process->count)
            print_process(process, all);
    }
    uint64_t records = summary->reader.records;
    console_line(STYLE_FAINT, "%" PRIu64 " %s from %" PRIu64 " %s", records,
                 plural(records, "record", "records"), summary->process_count,
                 plural(summary->process_count, "process", "processes"));
}
