#include "cli/common/console.h"
#include "cli/report/json_out.h"
#include "cli/report/print.h"

static void add_problem(struct json_out *out, const struct problem *problem)
{
    static const char *const severities[] = {"failure", "warning", "ignored"};
    const struct record *first = problem->branch.example;
    json_out_open(out, NULL, '{');
    json_out_string(out, "kind", problem->name);
    json_out_string(out, "severity", severities[problem->severity]);
    json_out_string(out, "cause", problem->cause);
    json_out_string(out, "message", problem->message);
    if (problem->kind != PROBLEM_TRACE) {
        json_out_count(out, "count", problem->count);
        json_out_count(out, "processes", problem->processes);
        json_out_string(out, "ts", first->ts);
        json_out_number(out, "pid", problem->first.pid);
        json_out_string(out, "host", problem->first.host[0] ? problem->first.host : NULL);
        json_out_string(out, "requested", first->requested);
        json_out_path(out, first->path);
        json_out_string(out, "class", first->class_name);
        json_out_loader(out, "loader", &first->loader);
        json_out_loader(out, "owner", &first->owner);
        json_out_string(out, "rule", first->rule);
        json_out_string(out, "error", first->error);
        json_out_string(out, "exception", first->exception);
    }
    json_out_close(out, '}');
}

static void add_step(struct json_out *out, const char *key, const struct tree_library *library,
                     int first, int end, const struct tree_times *times)
{
    json_out_open(out, key, '{');
    for (int outcome = first; outcome < end; outcome++) {
        if (library->outcomes[outcome])
            json_out_count(out, tree_outcomes[outcome].name, library->outcomes[outcome]);
    }
    if (times->count) {
        json_out_count(out, "mean_ns", times->total_ns / times->count);
        json_out_count(out, "longest_ns", times->longest_ns);
    }
    json_out_close(out, '}');
}

static void add_library(struct json_out *out, const struct tree_library *library)
{
    const char *path = tree_library_path(library);
    json_out_open(out, NULL, '{');
    json_out_path(out, *path ? path : NULL);
    json_out_flag(out, "uneventful", tree_is_uneventful(library));
    add_step(out, "load", library, OUTCOME_LOADED, OUTCOME_ONLOAD_OK, &library->load);
    add_step(out, "onload", library, OUTCOME_ONLOAD_OK, OUTCOME_UNLOADED, &library->onload);
    json_out_count(out, "unloads", library->outcomes[OUTCOME_UNLOADED]);
    json_out_close(out, '}');
}

static void add_loader(struct json_out *out, const struct tree_loader *loader)
{
    json_out_open(out, NULL, '{');
    json_out_string(out, "kind", loader->plain ? "plain" : "jni");
    json_out_loader(out, "loader", &loader->loader);
    json_out_count(out, "count", loader->crowd ? loader->count : 1);
    json_out_open(out, "libraries", '[');
    EACH_CHILD(const struct tree_library, library, &loader->branch)
    {
        add_library(out, library);
        console_write(&out->text);
    }
    json_out_close(out, ']');
    json_out_close(out, '}');
}

static void add_process(struct json_out *out, const struct tree_process *process)
{
    const struct record *start = process->branch.example;
    json_out_open(out, NULL, '{');
    json_out_count(out, "count", process->count);
    json_out_open(out, "pids", '[');
    for (size_t i = 0; i < process->count && i < TREE_PIDS; i++)
        json_out_number(out, NULL, process->pids[i]);
    json_out_close(out, ']');
    json_out_string(out, "exe", start->exe);
    json_out_string(out, "host", process->many_hosts ? NULL : start->host);
    json_out_string(out, "policy", start->policy);
    json_out_string(out, "mode", start->mode);
    json_out_open(out, "loaders", '[');
    EACH_CHILD(const struct tree_loader, loader, &process->branch)
    {
        add_loader(out, loader);
    }
    json_out_close(out, ']');
    json_out_close(out, '}');
}

void print_json(const struct summary *summary)
{
    struct json_out out = {0};
    json_out_open(&out, NULL, '{');
    json_out_count(&out, "v", 1);
    json_out_flag(&out, "ok", summary->problems.totals[SEVERITY_FAILURE] == 0);
    json_out_count(&out, "records", summary->reader.records);
    json_out_count(&out, "skipped_lines", summary->reader.skipped);
    json_out_count(&out, "cut_off", summary->reader.damaged);
    json_out_count(&out, "dropped", summary->reader.dropped);
    json_out_open(&out, "problems", '[');
    EACH_CHILD(const struct problem, problem, &summary->problems.branches.root)
    {
        add_problem(&out, problem);
        console_write(&out.text);
    }
    json_out_close(&out, ']');
    json_out_open(&out, "processes", '[');
    EACH_CHILD(const struct tree_process, process, &summary->tree.root)
    {
        if (process->count)
            add_process(&out, process);
    }
    json_out_close(&out, ']');
    json_out_close(&out, '}');
    console_write(&out.text);
    console_end_line();
    text_free(&out.text);
}
