/* Prints the report as one JSON object, with the fields that docs/command.md lists. */
#include "cli/report/print.h"
#include "lib/formats/json_out.h"

static void add_loader_object(struct text *out, const char *key, const struct record_loader *loader)
{
    json_out_loader(out, key, loader->id, loader->name, loader->class);
}

static void add_problem(struct text *out, const struct problem *problem)
{
    static const char *const severities[] = {"failure", "warning", "ignored", "recovered"};
    const struct record *first = problem->record;
    json_out_open(out, NULL, "{");
    json_out_string(out, "kind", problem->kind);
    json_out_string(out, "severity", severities[problem->severity]);
    json_out_string(out, "cause", first->cause);
    json_out_string(out, "message", problem->message);
    if (first->process) {
        json_out_count(out, "count", problem->count);
        json_out_count(out, "processes", problem->processes);
        json_out_string(out, "ts", first->ts);
        json_out_number(out, "pid", first->pid);
        json_out_string(out, "host", first->host);
        json_out_string(out, "requested", first->requested);
        json_out_path(out, first->path);
        json_out_string(out, "class", first->class);
        json_out_string_if(out, "method", first->method);
        json_out_string_if(out, "api", first->api);
        add_loader_object(out, "loader", &first->loader);
        add_loader_object(out, "owner", &first->owner);
        json_out_string(out, "rule", first->rule);
        json_out_string(out, "error", first->error);
        json_out_string(out, "exception", first->exception);
    }
    text_add(out, "}");
}

static void add_problems(struct text *out, const char *key, bool recovered)
{
    json_out_open(out, key, "[");
    EACH_ENTRY (const struct problem, problem, &problems.all)
        if ((problem->severity == SEVERITY_RECOVERED) == recovered)
            add_problem(out, problem);
    text_add(out, "]");
}

/* Adds the counts of the outcomes from `first` up to but not including `end`, and their times. */
static void add_step(struct text *out, const char *key, const struct tree_node *library, int first,
                     int end, const struct tree_times *times)
{
    json_out_open(out, key, "{");
    for (int outcome = first; outcome < end; outcome++) {
        if (library->outcomes[outcome])
            json_out_count(out, tree_outcomes[outcome].name, library->outcomes[outcome]);
    }
    if (times->count) {
        json_out_count(out, "mean_ns", times->total_ns / times->count);
        json_out_count(out, "longest_ns", times->longest_ns);
    }
    text_add(out, "}");
}

static void add_library(struct text *out, const struct tree_node *library)
{
    const char *path = tree_library_path(library);
    json_out_open(out, NULL, "{");
    json_out_path(out, *path ? path : NULL);
    text_add(json_out_key(out, "uneventful"), tree_is_uneventful(library) ? "true" : "false");
    add_step(out, "load", library, OUTCOME_LOADED, OUTCOME_ONLOAD_OK, &library->load);
    add_step(out, "onload", library, OUTCOME_ONLOAD_OK, OUTCOME_UNLOADED, &library->onload);
    json_out_count(out, "unloads", library->outcomes[OUTCOME_UNLOADED]);
    text_add(out, "}");
}

static void add_loader(struct text *out, const struct tree_node *loader)
{
    json_out_open(out, NULL, "{");
    json_out_string(out, "kind", equals(loader->record->kind, "plain") ? "plain" : "jni");
    add_loader_object(out, "loader", &loader->record->loader);
    json_out_count(out, "count", loader->is_overflow ? loader->count : 1);
    json_out_open(out, "libraries", "[");
    EACH_ENTRY (const struct tree_node, library, &loader->children)
        add_library(out, library);
    text_add(out, "]}");
}

static void add_process(struct text *out, const struct tree_node *process)
{
    const struct record *start = process->record;
    json_out_open(out, NULL, "{");
    json_out_count(out, "count", process->count);
    json_out_open(out, "pids", "[");
    for (size_t i = 0; i < process->count && i < TREE_PIDS; i++)
        json_out_number(out, NULL, process->pids[i]);
    text_add(out, "]");
    json_out_string(out, "exe", start->exe);
    json_out_string(out, "host", process->has_many_hosts ? NULL : start->host);
    json_out_string(out, "policy", start->policy);
    json_out_string(out, "mode", start->mode);
    json_out_open(out, "loaders", "[");
    EACH_ENTRY (const struct tree_node, loader, &process->children)
        add_loader(out, loader);
    text_add(out, "]}");
}

void print_json(void)
{
    AUTO_TEXT struct text out = {0};
    json_out_open(&out, NULL, "{");
    json_out_count(&out, "v", 1);
    text_add(json_out_key(&out, "ok"), problems.totals[SEVERITY_FAILURE] == 0 ? "true" : "false");
    json_out_count(&out, "records", scanner.records);
    json_out_count(&out, "skipped_lines", scanner.skipped);
    json_out_count(&out, "cut_off", scanner.damaged);
    json_out_count(&out, "dropped", scanner.dropped);
    json_out_open(&out, "coverage", "{");
    json_out_count(&out, "processes", summary.totals.processes);
    json_out_count(&out, "loads", summary.totals.loads);
    json_out_count(&out, "without_start", summary.totals.without_start);
    json_out_count(&out, "without_end", summary.totals.without_end);
    json_out_count(&out, "without_seq", summary.totals.without_seq);
    text_add(&out, "}");
    ignores_add_json(&problems.ignores, &out);
    add_problems(&out, "problems", false);
    add_problems(&out, "recovered", true);
    json_out_open(&out, "processes", "[");
    EACH_ENTRY (const struct tree_node, process, &tree_root.children)
        add_process(&out, process);
    text_add(&out, "]}\n");
    console_write(&out);
}
