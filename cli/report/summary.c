#include "cli/report/summary.h"

#include <signal.h>
#include <stdio.h>

#include "cli/common/memory.h"
#include "cli/report/crash.h"
#include "cli/trace/sequence.h"
#include "lib/base/cleanup.h"

enum {
    REMEMBERED_PROCESSES = 32768,
    REMEMBERED_LOADERS = 16384,
    REMEMBERED_BUILDS = 4096,
    PROCESSES_CHECKED_FOR_CRASH = 4096,
    MOST_CRASHES = 16,
    REMEMBERED_LOADS = 4096, /* finished ones, and as many again that are under way */
};

struct process {
    struct recent_entry entry;
    struct origin origin;
    struct tree_process *branch;
    struct crash *crash; /* or NULL */
    struct sequence sequence;
    bool started;
};

/* The file that a process has loaded a build from. */
struct build {
    struct recent_entry entry;
    uint64_t path; /* its hash */
};

struct load {
    struct recent_entry entry;
    struct origin origin;
    struct tree_process *process;
    struct tree_library *library; /* once `load` has come */
    struct record *asked;         /* the fullest record of who asked for what */
    struct record *onload_begin;  /* until `onload` comes */
    struct record *last_words;    /* its `exit`, or else its last `jni_failure` */
    struct crash *crash;
    bool onload_ended;
    bool is_second_copy;
};

static void observe(const struct summary *summary, const struct origin *origin,
                    const struct record *record, bool unfinished)
{
    if (summary->observer)
        summary->observer(origin, record, unfinished);
}

/* Without `proc`, a `start` record is the only sign that a pid has been used again. */
static struct process *process_of(struct summary *summary, const struct record *record)
{
    uint64_t token = record_token(record);
    struct process *process = recent_use(&summary->processes, (uint64_t)record->pid, token);
    bool starts = record->event == EVENT_START;
    if (process->entry.fresh || (starts && !record->proc)) {
        summary->process_count++;
        process->origin = (struct origin){
            .identity = record->proc ? token + (uint64_t)record->pid : summary->process_count,
            .pid = record->pid,
        };
        process->branch = tree_add_process(&summary->tree, record);
    } else if (starts && !process->started) {
        tree_name_process(process->branch, record);
    }
    process->started |= starts;
    if (starts && record->host)
        snprintf(process->origin.host, sizeof process->origin.host, "%s", record->host);
    if (starts && !process->crash && summary->process_count <= PROCESSES_CHECKED_FOR_CRASH &&
        summary->crash_count < MOST_CRASHES &&
        (process->crash = crash_find(record, &process->origin))) {
        process->crash->next = summary->crashes;
        summary->crashes = process->crash;
        summary->crash_count++;
    }
    struct sequence *sequence = &process->sequence;
    sequence_add(sequence, record);
    recent_hold(&summary->processes, &process->entry,
                sequence_has_gap(sequence) || sequence_lacks_head(sequence) ||
                    sequence_lacks_tail(sequence));
    return process;
}

static void keep(struct record **slot, const struct record *record)
{
    free(*slot);
    *slot = record ? record_copy(record) : NULL;
}

static void add_problem(struct summary *summary, enum problem_kind kind,
                        const struct origin *origin, const struct record *record)
{
    problems_add(&summary->problems,
                 &(struct occurrence){kind, origin, record, summary->input.records});
}

/* `origin` is zeroed if the complaint, which this frees, is about no one process. */
static void add_complaint(struct summary *summary, const struct origin *origin, char *complaint)
{
    struct record record = {
        .message = complaint, .loader = RECORD_NO_LOADER, .owner = RECORD_NO_LOADER};
    if (complaint)
        add_problem(summary, PROBLEM_TRACE, origin, &record);
    free(complaint);
}

/* Nothing more will be heard of this process. */
static void forget_process(void *context, struct recent_entry *entry)
{
    struct summary *summary = context;
    struct process *process = CONTAINER_OF(entry, struct process, entry);
    struct sequence *sequence = &process->sequence;
    bool partial = summary->problems.waivers.partial;
    summary->coverage.unnumbered += !sequence->highest;
    summary->coverage.without_head += sequence_lacks_head(sequence);
    summary->coverage.without_end += sequence->highest && !sequence->has_end;
    add_complaint(summary, &process->origin, sequence_complaint(sequence, partial));
    if (!partial && sequence_lacks_tail(sequence))
        probes_note_failed_process(&summary->probes, &process->origin);
    sequence_free(sequence);
}

/* A JVM that is asked to stop by a signal exits in good order, with 128 and the signal's number. */
static bool is_error(int64_t status)
{
    return status > 0 && status != 128 + SIGHUP && status != 128 + SIGINT &&
           status != 128 + SIGTERM;
}

/* Records about JNI_OnLoad do not say who asked; the load that they belong to does. */
static void add_load_problem(struct summary *summary, enum problem_kind kind,
                             const struct load *load, const struct record *record)
{
    struct record whole = *record;
    if (load->asked && !record->class_name) {
        whole.requested = load->asked->requested;
        whole.class_name = load->asked->class_name;
        whole.loader = load->asked->loader;
    }
    if (load->asked && equals(record->path, load->asked->path)) {
        whole.sha256 = load->asked->sha256;
        whole.build_id = load->asked->build_id;
    }
    add_problem(summary, kind, &load->origin, &whole);
}

/* Returns the library that it was counted for. */
static struct tree_library *count_outcome(struct summary *summary, struct load *load,
                                          enum tree_outcome outcome, const struct record *record)
{
    struct tree_library *library = load->library;
    if (!library) {
        library = tree_library(&summary->tree, load->process, &load->origin,
                               load->asked ? load->asked : record);
        library->own = true;
    }
    library->outcomes[outcome] += record_count(record);
    if (tree_outcomes[outcome].problem)
        add_load_problem(summary, tree_outcomes[outcome].problem, load, record);
    if (outcome == OUTCOME_OTHER || outcome == OUTCOME_ONLOAD_OTHER)
        add_complaint(
            summary, &load->origin,
            memory_format("the result for %s is unknown to this jniguard, so the record was "
                          "altered or is from a later release",
                          record_subject(record) ? record_subject(record) : "a load"));
    return library;
}

static enum tree_outcome outcome_named(const char *result, enum tree_outcome first,
                                       enum tree_outcome last, enum tree_outcome otherwise)
{
    for (enum tree_outcome outcome = first; outcome <= last; outcome++) {
        if (equals(result, tree_outcomes[outcome].name))
            return outcome;
    }
    return otherwise;
}

/* A policy's rule may cover the VM's files too, so it counts only past the boot loader. */
static bool is_applications(const struct record *load)
{
    bool by_rule = load->rule && !starts_with(load->rule, "builtin");
    return (load->needs_rule.at && *load->needs_rule.at != ']') || (by_rule && load->loader.id > 0);
}

static void end_load(struct summary *summary, struct load *load, const struct record *record)
{
    load->library = tree_library(&summary->tree, load->process, &load->origin, record);
    keep(&load->asked, record);
    enum tree_outcome outcome =
        outcome_named(record->result, OUTCOME_LOADED, OUTCOME_FAILED, OUTCOME_OTHER);
    if (outcome == OUTCOME_FAILED) {
        probes_add(&summary->probes, &load->origin, record, load->library, summary->input.records);
    } else {
        load->library->own |= is_applications(record);
        count_outcome(summary, load, outcome, record);
    }
    if (outcome == OUTCOME_LOADED || outcome == OUTCOME_ALREADY_LOADED)
        probes_note_success(&summary->probes, &load->origin, record);
    if (outcome == OUTCOME_LOADED)
        tree_add_time(&load->library->load, record->duration_ns);
    if (equals(record->would, "denied"))
        count_outcome(summary, load, OUTCOME_WOULD_DENY, record);
    else if (equals(record->would, "conflict"))
        count_outcome(summary, load, OUTCOME_WOULD_CONFLICT, record);
    else if (record->would && !equals(record->would, "failed"))
        count_outcome(summary, load, OUTCOME_OTHER, record);
    summary->coverage.loads += record_count(record);
}

static void end_onload(struct summary *summary, struct load *load, const struct record *record)
{
    enum tree_outcome outcome = outcome_named(record->result, OUTCOME_ONLOAD_OK,
                                              OUTCOME_ONLOAD_EXCEPTION, OUTCOME_ONLOAD_OTHER);
    struct tree_library *library = count_outcome(summary, load, outcome, record);
    if (outcome != OUTCOME_ONLOAD_ABSENT)
        tree_add_time(&library->onload, record->duration_ns);
    if (tree_outcomes[outcome].problem)
        probes_take_back(&summary->probes, &load->origin, record);
    load->onload_ended = true;
    keep(&load->onload_begin, NULL);
}

/* A look-up that fails with an earlier exception still pending repeats that one. */
static void keep_last_words(struct load *load, const struct record *record)
{
    const struct record *kept = load->last_words;
    if (!kept || (kept->event != EVENT_EXIT &&
                  (record->event == EVENT_EXIT || !equals(kept->exception, record->exception))))
        keep(&load->last_words, record);
}

static void note_file(struct summary *summary, struct load *load, const struct record *record)
{
    if (load->crash && record->path && record->event == EVENT_LOAD && is_applications(record))
        crash_consider(load->crash, record);
    if (!record->build_id || !record->path || record->event != EVENT_LOAD_BEGIN)
        return;
    struct build *build =
        recent_use(&summary->builds, load->origin.identity, table_hash_string(record->build_id));
    if (build->entry.fresh)
        build->path = table_hash_string(record->path);
    load->is_second_copy = build->path != table_hash_string(record->path);
}

static void follow_load(struct summary *summary, const struct process *process,
                        const struct record *record)
{
    struct load *load = recent_use(&summary->loads, process->origin.identity, (uint64_t)record->id);
    load->origin = process->origin;
    load->process = process->branch;
    load->crash = process->crash;
    note_file(summary, load, record);
    if (record->event == EVENT_LOAD)
        end_load(summary, load, record);
    else if (record->event == EVENT_ONLOAD)
        end_onload(summary, load, record);
    else if (record->event == EVENT_WARNING)
        add_load_problem(summary, PROBLEM_WARNING, load, record);
    else if (record->event == EVENT_ONLOAD_BEGIN)
        keep(&load->onload_begin, load->onload_ended ? NULL : record);
    else if (record->event == EVENT_EXIT || record->event == EVENT_JNI_FAILURE)
        keep_last_words(load, record);
    else if (!load->library)
        keep(&load->asked, record);
    bool opening = load->asked && load->asked->event == EVENT_LOAD_BEGIN;
    recent_hold(&summary->loads, &load->entry, opening || load->onload_begin);
}

static void count_unfinished(struct summary *summary, struct load *load, enum tree_outcome outcome,
                             const struct record *begun)
{
    const struct record *words = load->last_words;
    struct unfinished_load facts = {.in_onload = outcome == OUTCOME_ONLOAD_UNFINISHED,
                                    .is_second_copy = load->is_second_copy};
    if (words)
        *(words->event == EVENT_EXIT ? &facts.ending : &facts.failure) = words->message;
    if (load->crash) {
        facts.crash = &load->crash->facts;
        load->crash->told = true;
    }
    AUTO_TEXT struct text message = {0};
    diagnose_unfinished(&message, &facts);
    struct record told = *begun;
    told.message = memory_text(&message);
    probes_take_back(&summary->probes, &load->origin, begun);
    count_outcome(summary, load, outcome, &told);
    observe(summary, &load->origin, begun, true);
}

/* A healthy program may exit while another of its threads is in a plain dlopen. */
static bool was_overtaken(const struct summary *summary, const struct load *load)
{
    const struct record *begun = load->asked;
    const struct process *process =
        recent_find(&summary->processes, (uint64_t)begun->pid, record_token(begun));
    return equals(begun->kind, "plain") && !load->last_words && process &&
           process->sequence.has_end;
}

/* Nothing more will be heard of this load, so what it has begun has not ended. */
static void forget_load(void *context, struct recent_entry *entry)
{
    struct summary *summary = context;
    struct load *load = CONTAINER_OF(entry, struct load, entry);
    struct record *asked = load->asked;
    if (asked && asked->event == EVENT_LOAD_FORWARDED) {
        asked->kind = "plain";
        count_outcome(summary, load, OUTCOME_FORWARDED, asked);
    } else if (load->onload_begin) {
        count_unfinished(summary, load, OUTCOME_ONLOAD_UNFINISHED, load->onload_begin);
    } else if (asked && asked->event == EVENT_LOAD_BEGIN && !load->onload_ended &&
               !was_overtaken(summary, load)) {
        count_unfinished(summary, load, OUTCOME_UNFINISHED, asked);
    } else if (!asked && !load->onload_ended && load->last_words &&
               load->last_words->event == EVENT_EXIT) {
        load->last_words->kind = "plain"; /* those may have no `load_begin` */
        count_unfinished(summary, load, OUTCOME_UNFINISHED, load->last_words);
    }
    free(load->last_words);
    free(asked);
    free(load->onload_begin);
}

/* The file that was denied may be any of these, and a baseline must tell one from another. */
static void hash_needs(struct record *record)
{
    AUTO_TEXT struct text shapes = {0};
    struct json_walk needs = record->needs_rule;
    for (struct record_need need; record_next_need(&needs, &need);) {
        random_name_add_shape(&shapes, need.path, text_add_bytes);
        record->digests_hash += need.sha256 ? table_hash_string(need.sha256) : 0;
    }
    record->needs_hash = table_hash_string(memory_text(&shapes));
}

static void receive(void *context, struct record *record)
{
    struct summary *summary = context;
    const struct process *process = process_of(summary, record);
    const struct origin *origin = &process->origin;
    observe(summary, origin, record, false);
    if (record_was_or_would(record, "denied"))
        hash_needs(record);
    if (record->event == EVENT_END && is_error(record->status))
        probes_note_failed_process(&summary->probes, origin);
    else if (record->event == EVENT_UNLOAD)
        tree_library(&summary->tree, process->branch, origin, record)->outcomes[OUTCOME_UNLOADED] +=
            record_count(record);
    else if (record->event == EVENT_BOUND)
        probes_note_success(&summary->probes, origin, record);
    else if (record->event == EVENT_WARNING && equals(record->cause, "unbound_method"))
        probes_add(&summary->probes, origin, record, NULL, summary->input.records);
    else if (record->event == EVENT_WARNING && record->id == RECORD_UNKNOWN)
        add_problem(summary, PROBLEM_WARNING, origin, record);
    else if (record->event != EVENT_START && record->event != EVENT_END &&
             record->event != EVENT_OTHER)
        follow_load(summary, process, record);
}

void summary_init(struct summary *summary, struct waivers waivers)
{
    *summary = (struct summary){
        .input = {.receive = receive, .context = summary},
        .tree.counted = {sizeof(struct recent_entry), REMEMBERED_LOADERS},
        .problems.branches.counted = {sizeof(struct recent_entry), REMEMBERED_PROCESSES},
        .problems.waivers = waivers,
        .processes = {sizeof(struct process), REMEMBERED_PROCESSES, forget_process, summary},
        .builds = {sizeof(struct build), REMEMBERED_BUILDS},
        .loads = {sizeof(struct load), REMEMBERED_LOADS, .forget = forget_load, .context = summary},
    };
    probes_init(&summary->probes, &summary->problems);
}

static void add_crashes(struct summary *summary)
{
    for (struct crash *crash; (crash = summary->crashes); crash_free(crash)) {
        summary->crashes = crash->next;
        AUTO_FINDING struct finding found = diagnose_crash(&crash->facts);
        struct record record = {.path = found.path,
                                .cause = found.cause,
                                .message = memory_text(&found.message),
                                .grave = found.grave,
                                .loader = RECORD_NO_LOADER,
                                .owner = RECORD_NO_LOADER};
        if (!crash->told)
            add_problem(summary, PROBLEM_WARNING, &crash->origin, &record);
    }
}

void summary_finish(struct summary *summary)
{
    recent_clear(&summary->loads);
    add_crashes(summary);
    recent_clear(&summary->processes);
    probes_end(&summary->probes);
    recent_clear(&summary->builds);
    tree_merge_alike(&summary->tree);
    add_complaint(summary, &(struct origin){0}, input_complaint(&summary->input));
    problems_finish(&summary->problems);
}

void summary_free(struct summary *summary)
{
    input_free(&summary->input);
    branches_free(&summary->tree);
    branches_free(&summary->problems.branches);
}
