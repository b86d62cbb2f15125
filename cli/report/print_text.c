/* Prints the report for people: the verdict, the problems, and then the tree of libraries. */
#include "cli/analysis/analysis.h"
#include "cli/report/print.h"
#include "lib/base/path.h"
#include "lib/diagnosis/finding.h"

static const char *library_of(const struct problem *problem)
{
    return problem->origin ? problem->origin : problem->record->path;
}

/* Returns the last character of the quoted text, or of the problem's own path, that starts here. */
static const char *skip_users_text(const struct problem *problem, const char *at)
{
    const char *const paths[] = {library_of(problem), problem->record->requested};
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        if (paths[i] && paths[i][0] && starts_with(at, paths[i]))
            return at + strlen(paths[i]) - 1;
    const char *closing = *at == '"' ? strchr(at + 1, '"') : NULL;
    const char *remedy = closing ? strstr(at, FIX) : NULL;
    return closing && (!remedy || closing < remedy) ? closing : at;
}

/* Returns the length of the part of a problem's message that begins at `start`. */
static size_t length_of_part(const struct problem *problem, const char *start)
{
    const char *at = start;
    while (*at && !starts_with(at, "; "))
        at = skip_users_text(problem, at) + 1;
    return (size_t)(at - start);
}

/* Prints the cause. With `is_short`, the library has only its file name there. */
static void print_cause(enum style style, const struct problem *problem, bool is_short)
{
    const char *library = is_short ? library_of(problem) : NULL;
    AUTO_TEXT struct text cause =
        text_of("%.*s", (int)length_of_part(problem, problem->message), problem->message);
    if (library)
        analysis_replace_word(&cause, library, path_name(library));
    console_line(style, "%s%s", problem_is_only_audited(problem) ? "in audit mode only, " : "",
                 memory_text(&cause));
}

void print_label(const char *label)
{
    console_print(STYLE_FAINT, "  %-8s ", label);
}

void print_problem_briefly(const struct problem *problem)
{
    print_label("also");
    print_cause(STYLE_PLAIN, problem, false);
}

static void print_subject(const struct problem *problem)
{
    const struct record *record = problem->record;
    const char *library = library_of(problem);
    if (!library && record->requested && !strstr(problem->message, path_name(record->requested)))
        library = record->requested;
    /* A warning about a class names that class itself. */
    const char *caller = record->api || record->requested ? record->class : NULL;
    if (library && caller)
        print_line("library", "%s, %s by %s", library, record->method ? "used" : "loaded", caller);
    else if (library || caller)
        print_line(library ? "library" : "caller", "%s", library ? library : caller);
}

void print_problem(const struct problem *problem, bool with_remedy)
{
    const struct record *record = problem->record;
    enum style style = problem->severity == SEVERITY_FAILURE ? STYLE_BAD : STYLE_WARNING;
    console_print(style, "jniguard: ");
    if (!record->process) { /* The faults of the input are whole sentences. */
        console_line(style, "%s", problem->message);
        return;
    }
    print_cause(style, problem, true);
    print_subject(problem);
    if (!record->message && (record->error || record->exception))
        print_line("error", "%s", record->error ? record->error : record->exception);
    const char *rest = problem->message + length_of_part(problem, problem->message);
    for (size_t length; *rest && !starts_with(rest, FIX); rest += length) {
        rest += strlen("; ");
        length = length_of_part(problem, rest);
        print_line("detail", "%.*s", (int)length, rest);
    }
    if (*rest && with_remedy) {
        print_label("fix");
        console_line(STYLE_STRONG, "%s", rest + strlen(FIX));
    }
}

/* Prints a loader as in "webapp#3". A loader without a name is shown by its class. */
static void print_loader_label(enum style style, const char *before,
                               const struct record_loader *loader)
{
    const char *name = loader->name ? loader->name : loader->class;
    if (!name)
        name = loader->id == 0 ? "boot" : "unknown";
    if (loader->id == RECORD_UNKNOWN)
        console_print(style, "%s%s", before, name);
    else
        console_print(style, "%s%s#%" PRId64, before, name, loader->id);
}

static const char *title_of(const char *kind)
{
    if (equals(kind, "onload_failed"))
        return "JNI_OnLoad failed";
    for (int outcome = 0; outcome < OUTCOME_COUNT; outcome++)
        if (equals(tree_outcomes[outcome].problem, kind))
            return tree_outcomes[outcome].text;
    return equals(kind, "incomplete_trace") ? "incomplete trace" : kind;
}

static void print_with_occurrences(const struct problem *problem)
{
    const struct record *first = problem->record;
    print_problem(problem, true);
    print_label("kind");
    console_print(STYLE_FAINT, "%s", title_of(problem->kind));
    if (first->cause)
        console_print(STYLE_FAINT, " (%s)", first->cause);
    if (problem->count > 1)
        console_print(STYLE_STRONG, ", %" PRIu64 " times in %s", problem->count,
                      with_noun(problem->processes, "process", "processes"));
    if (first->process)
        console_print(STYLE_FAINT, ", %sin pid %" PRId64, problem->count > 1 ? "first " : "",
                      first->pid);
    if (first->host)
        console_print(STYLE_FAINT, " on %s", first->host);
    if (first->ts)
        console_print(STYLE_FAINT, " at %s", first->ts);
    if (first->loader.id != RECORD_UNKNOWN)
        print_loader_label(STYLE_FAINT, ", loader ", &first->loader);
    if (first->owner.id != RECORD_UNKNOWN)
        print_loader_label(STYLE_FAINT, ", owner ", &first->owner);
    console_end_line();
}

static void print_probe(const struct problem *probe)
{
    const struct record *first = probe->record;
    if (first->method && first->api)
        console_print(STYLE_FAINT, "  looked up %s", first->method);
    else if (first->method)
        console_print(STYLE_FAINT, "  called %s.%s", first->class ? first->class : "",
                      first->method);
    else
        console_print(STYLE_FAINT, "  tried %s",
                      record_subject(first) ? record_subject(first) : "a method");
    console_print(STYLE_FAINT, " (%s)", first->cause ? first->cause : "unknown");
    if (probe->count > 1)
        console_print(STYLE_FAINT, ", %" PRIu64 " times", probe->count);
    console_end_line();
}

static void print_problems(void)
{
    static const char *const headings[SEVERITY_COUNT][2] = {
        [SEVERITY_FAILURE] = {"problem", "problems"},
        [SEVERITY_WARNING] = {"warning", "warnings"},
        [SEVERITY_IGNORED] = {"ignored problem", "ignored problems"},
        [SEVERITY_RECOVERED] = {"recovered probe (--strict counts it)",
                                "recovered probes (--strict counts them)"},
    };
    for (enum problem_severity severity = 0; severity < SEVERITY_COUNT; severity++) {
        uint64_t total = problems.totals[severity];
        if (!total)
            continue;
        bool is_probe = severity == SEVERITY_RECOVERED;
        console_line(is_probe ? STYLE_FAINT : STYLE_STRONG, "%" PRIu64 " %s", total,
                     headings[severity][total > 1]);
        EACH_ENTRY (const struct problem, problem, &problems.all) {
            if (problem->severity == severity)
                (is_probe ? print_probe : print_with_occurrences)(problem);
        }
        console_end_line();
    }
}

static void print_caveat(uint64_t processes, const char *lack)
{
    if (processes)
        console_print(STYLE_WARNING, "; %s %s", with_noun(processes, "has", "have"), lack);
}

/* Prints how much the verdict covers, and what was waived to reach it. */
static void print_coverage(void)
{
    console_print(STYLE_FAINT, "Checked %s in %s", with_noun(summary.totals.loads, "load", "loads"),
                  with_noun(summary.totals.processes, "process", "processes"));
    print_caveat(summary.totals.without_start, "no start in the trace");
    print_caveat(summary.totals.without_end, "no end in the trace");
    print_caveat(summary.totals.without_seq, "no seq, so a lost record would not show");
    console_end_line();
    ignores_print(&problems.ignores);
    console_end_line();
}

static void print_times(const struct tree_times *times)
{
    double total_ms = (double)times->total_ns / 1e6;
    if (times->count == 1)
        console_print(STYLE_FAINT, " (%.2f ms)", total_ms);
    else if (times->count > 1)
        console_print(STYLE_FAINT, " (mean %.2f ms, longest %.2f ms)",
                      total_ms / (double)times->count, (double)times->longest_ns / 1e6);
}

static void print_library(const struct tree_node *library)
{
    const char *path = tree_library_path(library);
    const char *separator = ": ";
    console_print(STYLE_PLAIN, "    %s", *path ? path : "(the program itself)");
    for (int outcome = 0; outcome < OUTCOME_COUNT; outcome++) {
        uint64_t count = library->outcomes[outcome];
        if (count) {
            console_print(STYLE_PLAIN, "%s", separator);
            console_print(tree_outcomes[outcome].style, "%s", tree_outcomes[outcome].text);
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

static void print_loader_heading(const struct tree_node *node)
{
    const struct record_loader *loader = &node->record->loader;
    bool is_plain = equals(node->record->kind, "plain");
    if (is_plain && !node->is_overflow && loader->id == RECORD_UNKNOWN) {
        console_line(STYLE_STRONG, "  no loader (plain dlopen)");
        return;
    }
    console_print(STYLE_STRONG, "  ");
    if (node->is_overflow)
        console_print(STYLE_STRONG, "%" PRIu64 " more ", node->count);
    print_loader_label(STYLE_STRONG, node->count > 1 ? "loaders " : "loader ", loader);
    if (loader->name && loader->class)
        console_print(STYLE_PLAIN, " (%s)", loader->class);
    console_line(STYLE_PLAIN, "%s",
                 !is_plain           ? ""
                 : node->record->api ? " (foreign loads)"
                                     : " (plain dlopen)");
}

static void print_process_heading(const struct tree_node *process)
{
    const struct record *start = process->record;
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
                      process->has_many_hosts ? " and elsewhere" : "");
    if (start->policy)
        console_print(STYLE_PLAIN, ", policy %s", start->policy);
    if (equals(start->mode, "audit"))
        console_print(STYLE_WARNING, ", audit mode");
    console_end_line();
}

static void print_process(const struct tree_node *process, bool all)
{
    uint64_t hidden = 0, probes = 0;
    print_process_heading(process);
    EACH_ENTRY (const struct tree_node, loader, &process->children) {
        bool is_plain = equals(loader->record->kind, "plain"), has_heading = false;
        EACH_ENTRY (const struct tree_node, library, &loader->children) {
            if (!all && tree_is_uneventful(library)) {
                /* Do not count a probe again if it is listed with the problems. */
                bool is_listed = library->outcomes[OUTCOME_RECOVERED] ||
                                 (library->outcomes[OUTCOME_PROBED] && !is_plain);
                if (!is_listed || library->outcomes[OUTCOME_LOADED])
                    *(library->outcomes[OUTCOME_PROBED] ? &probes : &hidden) += 1;
                continue;
            }
            if (!has_heading)
                print_loader_heading(loader);
            has_heading = true;
            print_library(library);
        }
    }
    if (hidden)
        console_line(STYLE_FAINT, "  %s of the VM and the system (--all shows them)",
                     with_noun(hidden, "library", "libraries"));
    if (probes)
        console_line(STYLE_FAINT, "  %s probed in vain by dlopen (--all shows them)",
                     with_noun(probes, "name", "names"));
    console_end_line();
}

void print_text(bool all)
{
    bool is_healthy = !problems.totals[SEVERITY_FAILURE] && !problems.may_be_fatal;
    if (is_healthy) {
        console_line(STYLE_GOOD, "No problems");
        print_coverage();
    }
    print_problems();
    if (!is_healthy)
        print_coverage();
    EACH_ENTRY (const struct tree_node, process, &tree_root.children)
        print_process(process, all);
    console_line(STYLE_FAINT, "%s from %s", with_noun(scanner.records, "record", "records"),
                 with_noun(summary.totals.processes, "process", "processes"));
}
