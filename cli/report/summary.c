#include "cli/report/summary.h"

#include <stdio.h>

#include "cli/analysis/analysis.h"
#include "cli/report/crash_log.h"
#include "cli/report/probes.h"
#include "cli/trace/sequence.h"
#include "lib/base/clock.h"

enum {
    MAX_LOADS = 4096, /* the limit for finished loads, and separately for unfinished ones */
    MAX_BUILDS = 4096,
    MAX_CRASH_SEARCHES = 4096,
    MAX_CRASHES = 16,
    MAX_ANALYSIS_NS = 1800000000,
};

struct process {
    struct sequence sequence; /* its entry is protected while records are missing */
    uint64_t unique;          /* the `process` of its records */
    char host[65];            /* empty if unknown */
    struct tree_node *node;
    struct probe_queue probes;
    struct crash_log *crash; /* NULL unless the VM crashed and its log was found */
};

struct load {
    struct dict_entry entry; /* protected while a step has begun and not ended */
    uint64_t process;
    struct tree_node *process_node;
    struct tree_node *library;   /* NULL until the `load` record comes */
    struct record *request;      /* the `load` record, or until then the record that began it */
    struct record *onload_begin; /* kept until the `onload` record comes */
    struct record *last_error;   /* the `exit` record, or else the last `jni_failure` */
    bool has_onload;
    bool is_second_copy; /* whether the process loaded the same build from another path before */
};

static void release_process(void *entry);
static void release_load(void *entry);

struct summary summary = {.processes = {sizeof(struct process), MAX_PROCESSES, release_process},
                          .loads = {sizeof(struct load), MAX_LOADS, release_load}};

/* For each process and build id, a hash of the first path from which that build was loaded. */
static struct dict builds = {.capacity = MAX_BUILDS};

/* Returns the record's process. Only `start` names the host, so this adds it to the others. */
static struct process *follow_process(struct record *record)
{
    struct process *process = dict_use(&summary.processes, DICT_PAIR(record->process, 0));
    if (process->sequence.entry.is_new) {
        summary.totals.processes++;
        process->unique = record->process;
        process->node = tree_add_process(record);
    }
    /* The `start` record describes the process, but need not be its first record in the input. */
    if (record->event == EVENT_START && !process->node->is_overflow)
        record_replace(&process->node->record, record);
    if (record->event == EVENT_START)
        snprintf(process->host, sizeof process->host, "%s", record->host ? record->host : "");
    record->host = process->host[0] ? process->host : NULL;
    const struct process_history *history = history_note(record);
    summary.totals.jvms += record->event == EVENT_JVM;
    if ((record->event == EVENT_START || record->error_file) && history->start && !process->crash &&
        summary.totals.processes <= MAX_CRASH_SEARCHES && summary.totals.crashes < MAX_CRASHES) {
        process->crash = crash_log_read(history->start, record->error_file);
        summary.totals.crashes += process->crash != NULL;
    }
    bool is_incomplete = sequence_add(&process->sequence, record);
    dict_protect(&summary.processes, &process->sequence.entry, is_incomplete);
    return process;
}

/* Returns an empty record, for a problem of a process that none of its records describes. */
static struct record blank_record(uint64_t process, int64_t pid, const char *host)
{
    struct record record = record_empty;
    record.position = scanner.records;
    record.process = process;
    record.pid = pid;
    record.host = host && *host ? host : NULL;
    return record;
}

/* Reports that the trace is incomplete, unless `message` is NULL. It frees the message. */
static void add_loss(struct record blank, char *message)
{
    blank.message = message;
    if (message)
        problems_add("incomplete_trace", &blank, false);
    free(message);
}

/* Reports a crash, unless the message of an unfinished load has described it, and frees the log. */
static void report_crash(struct record blank, struct crash_log *crash)
{
    struct process_history *history = history_find(blank.process);
    if (history && history->library_count > 0)
        crash->facts.last_library = history->libraries[history->library_count - 1]->path;
    AUTO_FINDING struct finding finding = diagnose_crash(&crash->facts);
    blank.path = finding.path;
    blank.cause = finding.cause;
    blank.message = memory_text(&finding.message);
    blank.grave = finding.grave;
    history_keep(history);
    if (!crash->is_reported)
        problems_add("warning", &blank, false);
    free(crash);
}

/* Reports what can be known only at the end of a process's records. */
static void release_process(void *entry)
{
    struct process *process = entry;
    struct sequence *sequence = &process->sequence;
    struct record blank = blank_record(process->unique, sequence->pid, process->host);
    summary.totals.without_seq += !sequence->highest;
    summary.totals.without_start += sequence->lacks_start;
    summary.totals.without_end += sequence->highest && !sequence->has_end;
    if (process->crash)
        report_crash(blank, process->crash);
    add_loss(blank, sequence_describe_loss(sequence, problems.partial));
    process->probes.has_failed |= !problems.partial && sequence->lacks_end;
    probes_flush(&process->probes, 0);
    sequence_free(sequence);
}

/* Records about JNI_OnLoad lack the requester and the digest, so take those from the request. */
static void add_load_problem(const char *kind, const struct load *load, const struct record *record)
{
    struct record whole = *record;
    whole.position = scanner.records;
    if (load->request && !record->class) {
        whole.requested = load->request->requested;
        whole.class = load->request->class;
        whole.loader = load->request->loader;
    }
    if (load->request && equals(record->path, load->request->path)) {
        whole.sha256 = load->request->sha256;
        whole.size = load->request->size;
        whole.build_id = load->request->build_id;
    }
    problems_add(kind, &whole, false);
}

/* Counts an outcome in the tree, and as a problem if it is one. Returns the library's node. */
static struct tree_node *count_outcome(struct load *load, enum tree_outcome outcome,
                                       const struct record *record)
{
    struct tree_node *library = load->library;
    if (!library) {
        library = tree_library(load->process_node, load->request ? load->request : record);
        library->is_application = true;
    }
    library->outcomes[outcome] += record_count(record);
    if (tree_outcomes[outcome].problem)
        add_load_problem(tree_outcomes[outcome].problem, load, record);
    if (outcome == OUTCOME_OTHER || outcome == OUTCOME_ONLOAD_OTHER)
        add_loss(blank_record(record->process, record->pid, record->host),
                 memory_format("the result for %s is unknown to this jniguard, so the record was "
                               "altered or is from a later release",
                               record_subject(record) ? record_subject(record) : "a load"));
    return library;
}

static enum tree_outcome outcome_named(const char *result, enum tree_outcome first,
                                       enum tree_outcome last, enum tree_outcome otherwise)
{
    for (enum tree_outcome outcome = first; outcome <= last; outcome++)
        if (equals(result, tree_outcomes[outcome].name))
            return outcome;
    return otherwise;
}

static void read_load(struct process *process, struct load *load, const struct record *record)
{
    load->library = tree_library(load->process_node, record);
    record_replace(&load->request, record);
    if (process->crash && record->path && record_is_of_application(record))
        crash_log_check_library(process->crash, record);
    enum tree_outcome outcome =
        outcome_named(record->result, OUTCOME_LOADED, OUTCOME_FAILED, OUTCOME_OTHER);
    summary.totals.loads += record_count(record);
    enum try_role role = probes_join_try(&process->probes, record);
    if (role == TRY_REPEATED)
        return;
    if (outcome == OUTCOME_FAILED && role == TRY_OUTRANKED) {
        load->library->outcomes[OUTCOME_PROBED] += record_count(record);
    } else if (outcome == OUTCOME_FAILED) {
        probes_add(&process->probes, record, load->library);
    } else {
        load->library->is_application |= record_is_of_application(record);
        count_outcome(load, outcome, record);
    }
    if (outcome == OUTCOME_LOADED || outcome == OUTCOME_ALREADY_LOADED)
        probes_note_success(&process->probes, record);
    if (outcome == OUTCOME_LOADED)
        tree_add_time(&load->library->load, record->duration_ns);
    if (equals(record->would, "denied"))
        count_outcome(load, OUTCOME_WOULD_DENY, record);
    else if (equals(record->would, "conflict"))
        count_outcome(load, OUTCOME_WOULD_CONFLICT, record);
    else if (record->would && !equals(record->would, "failed"))
        count_outcome(load, OUTCOME_OTHER, record);
}

static void read_onload(struct process *process, struct load *load, struct record *record)
{
    /* Android counts such a library as loaded, but the caller still gets the exception. */
    if (record->exception && equals(record->result, "ok"))
        record->result = "exception";
    enum tree_outcome outcome = outcome_named(record->result, OUTCOME_ONLOAD_OK,
                                              OUTCOME_ONLOAD_EXCEPTION, OUTCOME_ONLOAD_OTHER);
    struct tree_node *library = count_outcome(load, outcome, record);
    if (outcome != OUTCOME_ONLOAD_ABSENT)
        tree_add_time(&library->onload, record->duration_ns);
    if (tree_outcomes[outcome].problem)
        probes_undo_success(&process->probes, record->id);
    load->has_onload = true;
    record_replace(&load->onload_begin, NULL);
}

/* A JNI call that fails while an exception is pending repeats that exception, so keep the first. */
static void keep_last_error(struct load *load, const struct record *record)
{
    const struct record *kept = load->last_error;
    if (!kept || (kept->event != EVENT_EXIT &&
                  (record->event == EVENT_EXIT || !equals(kept->exception, record->exception))))
        record_replace(&load->last_error, record);
}

static bool is_second_copy(const struct record *begin)
{
    struct dict_entry *build =
        dict_use(&builds, DICT_PAIR(begin->process, table_hash_string(begin->build_id)));
    if (build->is_new)
        build->number = table_hash_string(begin->path);
    return build->number != table_hash_string(begin->path);
}

static void follow_load(struct process *process, struct record *record)
{
    struct load *load = dict_use(&summary.loads, DICT_PAIR(record->process, record->id));
    load->process = record->process;
    load->process_node = process->node;
    if (record->event == EVENT_LOAD_BEGIN && record->build_id && record->path)
        load->is_second_copy = is_second_copy(record);
    if (record->event == EVENT_LOAD)
        read_load(process, load, record);
    else if (record->event == EVENT_ONLOAD)
        read_onload(process, load, record);
    else if (record->event == EVENT_WARNING)
        add_load_problem("warning", load, record);
    else if (record->event == EVENT_ONLOAD_BEGIN)
        record_replace(&load->onload_begin, load->has_onload ? NULL : record);
    else if (record->event == EVENT_EXIT || record->event == EVENT_JNI_FAILURE)
        keep_last_error(load, record);
    else if (!load->library)
        record_replace(&load->request, record);
    bool is_opening = load->request && load->request->event == EVENT_LOAD_BEGIN;
    dict_protect(&summary.loads, &load->entry, is_opening || load->onload_begin);
}

/* Counts a step that began and never ended. `process` is NULL if the process was evicted. */
static void count_unfinished(const struct process *process, struct load *load,
                             enum tree_outcome outcome, const struct record *begin)
{
    const struct record *error = load->last_error;
    struct crash_log *crash = process ? process->crash : NULL;
    struct unfinished_load facts = {.in_onload = outcome == OUTCOME_ONLOAD_UNFINISHED,
                                    .is_second_copy = load->is_second_copy,
                                    .crash = crash ? &crash->facts : NULL};
    if (error)
        *(error->event == EVENT_EXIT ? &facts.ending : &facts.failure) = error->message;
    if (crash)
        crash->is_reported = true;
    AUTO_TEXT struct text message = {0};
    diagnose_unfinished(&message, &facts);
    struct record explained = *begin;
    explained.message = memory_text(&message);
    if (process)
        probes_undo_success(&process->probes, begin->id);
    count_outcome(load, outcome, &explained);
    if (summary.observer)
        summary.observer(begin, true);
}

/* Counts any step that never ended, for a load that will get no more records. */
static void release_load(void *entry)
{
    struct load *load = entry;
    struct record *request = load->request, *error = load->last_error;
    const struct process *process = dict_find(&summary.processes, DICT_PAIR(load->process, 0));
    /* A healthy program may exit while another of its threads is inside a plain dlopen. */
    bool ended_by_exit =
        request && equals(request->kind, "plain") && !error && process && process->sequence.has_end;
    if (request && request->event == EVENT_LOAD_FORWARDED) {
        request->kind = "plain";
        count_outcome(load, OUTCOME_FORWARDED, request);
    } else if (load->onload_begin) {
        count_unfinished(process, load, OUTCOME_ONLOAD_UNFINISHED, load->onload_begin);
    } else if (request && request->event == EVENT_LOAD_BEGIN && !load->has_onload &&
               !ended_by_exit) {
        count_unfinished(process, load, OUTCOME_UNFINISHED, request);
    } else if (!request && !load->has_onload && error && error->event == EVENT_EXIT) {
        error->kind = "plain"; /* A plain load can have an `exit` without a `load_begin`. */
        count_unfinished(process, load, OUTCOME_UNFINISHED, error);
    }
    free(error);
    free(request);
    free(load->onload_begin);
}

/* Any file in `needs_rule` may be the one that was denied, so a baseline must compare them all. */
static void hash_denied_files(struct record *record)
{
    AUTO_TEXT struct text paths = {0};
    for (const cJSON *item = record->needs_rule; item; item = item->next) {
        struct record_file file = record_file_from_json(item);
        dict_key_add_pattern(&paths, file.path);
        record->digests_hash += file.sha256 ? table_hash_string(file.sha256) : 0;
    }
    record->paths_hash = table_hash_bytes(memory_text(&paths), paths.length);
}

/*
 * Applies the record with which `explain` says that a signal ended its program. If that is a
 * script, the signal is that of the last process that left no `end`.
 */
static void read_death(const struct record *record)
{
    struct process *dead = NULL;
    for (struct dict_entry *entry = summary.processes.lists[1].oldest; entry;
         entry = entry->newer) {
        struct process *process = (struct process *)entry;
        if (process->sequence.lacks_end && (process->sequence.pid == record->pid || record->child))
            dead = process;
    }
    if (dead && !dead->crash)
        dead->crash = crash_log_of_signal(record->signal, history_find(dead->unique));
}

static void receive(struct record *record)
{
    if (record->event == EVENT_KILLED) {
        read_death(record);
        return;
    }
    struct process *process = follow_process(record);
    if (summary.observer)
        summary.observer(record, false);
    if (record_was_or_would(record, "denied"))
        hash_denied_files(record);
    if (record_ends_with_error(record))
        process->probes.has_failed = true;
    else if (record->event == EVENT_UNLOAD)
        tree_library(process->node, record)->outcomes[OUTCOME_UNLOADED] += record_count(record);
    else if (record->event == EVENT_BOUND)
        probes_note_success(&process->probes, record);
    else if (record->event == EVENT_WARNING &&
             (equals(record->cause, "unbound_method") || equals(record->cause, "missing_function")))
        probes_add(&process->probes, record, NULL);
    else if (record->event == EVENT_WARNING && record->id == RECORD_UNKNOWN)
        problems_add("warning", record, false);
    else if (record->event > EVENT_START && record->event < EVENT_END)
        follow_load(process, record);
}

void summary_read(char *const *paths)
{
    dict_clear(&histories);
    tree_clear();
    problems_clear();
    summary.totals = (struct summary_totals){0};

    input_read_files(paths, receive);
    /* Loads go first, because releasing a load looks up its process. */
    dict_clear(&summary.loads);
    dict_clear(&summary.processes);
    dict_clear(&probes_requests);
    dict_clear(&builds);
    tree_merge_processes();
    add_loss(blank_record(0, 0, NULL), input_describe_losses());
    problems_finish();
}

void summary_analyse(void)
{
    /* The last problems are the likeliest to matter, so they get the time first. */
    uint64_t deadline = clock_monotonic_ns() + MAX_ANALYSIS_NS;
    for (struct dict_entry *entry = problems.all.lists[0].newest; entry; entry = entry->older) {
        struct problem *problem = (struct problem *)entry;
        struct process_history *history = history_find(problem->record->process);
        if (!history || problem->severity > SEVERITY_WARNING)
            continue;
        history->has_problem |= problem->severity == SEVERITY_FAILURE;
        problem->message = analysis_of_problem(history, problem->record, problem->message, deadline,
                                               &problem->origin);
    }
    for (struct dict_entry *entry = histories.lists[1].oldest; entry; entry = entry->newer) {
        struct process_history *history = (struct process_history *)entry;
        if (history->has_problem || !history->start)
            continue;
        struct record record = blank_record(history->start->process, history->start->pid, NULL);
        record.cause = "never_loaded";
        record.message = analysis_of_exit(history, deadline);
        if (record.message)
            problems_add("warning", &record, false);
    }
}
