#include "cli/report/summary.h"

#include <stdio.h>

#include "lib/base/cleanup.h"

enum {
    REMEMBERED_PROCESSES = 32768,
    REMEMBERED_LOADS = 4096, /* finished ones, and as many again that are under way */
};

struct process {
    struct recent_entry entry;
    struct origin origin;
    struct tree_process *branch;
    bool started;
};

struct load {
    struct recent_entry entry;
    struct origin origin;
    struct tree_process *process;
    struct tree_library *library; /* once `load` has come */
    struct record *asked;         /* the fullest record of who asked for what */
    struct record *onload_begin;  /* until `onload` comes */
    bool load_ended, onload_ended;
};

static void observe(const struct summary *summary, const struct origin *origin,
                    const struct record *record, bool unfinished)
{
    if (summary->observer)
        summary->observer(summary->observer_context, origin, record, unfinished);
}

/* Without `proc`, a `start` record is the only sign that a pid has been used again. */
static struct process *process_of(struct summary *summary, const struct record *record)
{
    uint64_t token = record->proc ? table_hash_string(record->proc) : 0;
    bool fresh;
    struct process *process = recent_use(&summary->processes, (uint64_t)record->pid, token, &fresh);
    bool starts = record->event == EVENT_START;
    if (fresh || (starts && !record->proc)) {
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
    return process;
}

static struct load *load_of(struct summary *summary, const struct process *process, int64_t id)
{
    bool fresh;
    struct load *load = recent_use(&summary->loads, process->origin.identity, (uint64_t)id, &fresh);
    load->origin = process->origin;
    load->process = process->branch;
    return load;
}

static void keep(struct record **slot, const struct record *record)
{
    free(*slot);
    *slot = record ? record_copy(record) : NULL;
}

static struct tree_library *library_of(struct summary *summary, struct load *load,
                                       const struct record *otherwise)
{
    if (load->library)
        return load->library;
    struct tree_library *library = tree_library(&summary->tree, load->process, &load->origin,
                                                load->asked ? load->asked : otherwise);
    library->own = true;
    return library;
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
    problems_add(&summary->problems, kind, &load->origin, &whole);
}

static enum tree_outcome outcome_of_load(const struct record *record)
{
    static const char *const results[] = {
        [OUTCOME_LOADED] = "loaded", [OUTCOME_ALREADY_LOADED] = "already_loaded",
        [OUTCOME_DENIED] = "denied", [OUTCOME_CONFLICT] = "conflict",
        [OUTCOME_FAILED] = "failed",
    };
    for (size_t i = 0; i < COUNT_OF(results); i++) {
        if (record_is(record->result, results[i]))
            return problems_is_probe(record) ? OUTCOME_PROBED : (enum tree_outcome)i;
    }
    return OUTCOME_OTHER;
}

static enum tree_outcome outcome_of_onload(const struct record *record)
{
    static const char *const results[] = {"ok", "absent", "jni_err", "bad_version", "exception"};
    for (size_t i = 0; i < COUNT_OF(results); i++) {
        if (record_is(record->result, results[i]))
            return (enum tree_outcome)(OUTCOME_ONLOAD_OK + i);
    }
    return OUTCOME_ONLOAD_OTHER;
}

/* A policy's rule may cover the VM's files too, so it counts only past the boot loader. */
static bool is_applications(const struct record *load)
{
    bool by_rule = load->rule && strncmp(load->rule, "builtin", strlen("builtin")) != 0;
    return (load->needs_rule.at && *load->needs_rule.at != ']') || (by_rule && load->loader.id > 0);
}

static void end_load(struct summary *summary, struct load *load, const struct record *record)
{
    struct problems *problems = &summary->problems;
    struct tree_library *library =
        tree_library(&summary->tree, load->process, &load->origin, record);
    enum tree_outcome outcome = outcome_of_load(record);
    library->outcomes[outcome]++;
    library->own |= is_applications(record);
    if (outcome == OUTCOME_LOADED)
        tree_add_time(&library->load, record->duration_ns);
    else if (outcome == OUTCOME_DENIED)
        problems_add(problems, PROBLEM_DENIED, &load->origin, record);
    else if (outcome == OUTCOME_CONFLICT)
        problems_add(problems, PROBLEM_CONFLICT, &load->origin, record);
    else if (outcome == OUTCOME_FAILED)
        problems_add(problems, PROBLEM_FAILED, &load->origin, record);

    if (record_is(record->would, "denied")) {
        library->outcomes[OUTCOME_WOULD_DENY]++;
        problems_add(problems, PROBLEM_WOULD_DENY, &load->origin, record);
    } else if (record_is(record->would, "conflict")) {
        library->outcomes[OUTCOME_WOULD_CONFLICT]++;
        problems_add(problems, PROBLEM_WOULD_CONFLICT, &load->origin, record);
    }
    load->library = library;
    load->load_ended = true;
    keep(&load->asked, record);
}

static void end_onload(struct summary *summary, struct load *load, const struct record *record)
{
    struct tree_library *library = library_of(summary, load, record);
    enum tree_outcome outcome = outcome_of_onload(record);
    library->outcomes[outcome]++;
    if (outcome != OUTCOME_ONLOAD_ABSENT)
        tree_add_time(&library->onload, record->duration_ns);
    if (outcome >= OUTCOME_ONLOAD_JNI_ERR && outcome <= OUTCOME_ONLOAD_EXCEPTION)
        add_load_problem(summary, PROBLEM_ONLOAD_FAILED, load, record);
    load->onload_ended = true;
    keep(&load->onload_begin, NULL);
}

static void follow_load(struct summary *summary, const struct process *process,
                        const struct record *record)
{
    struct load *load = load_of(summary, process, record->id);
    if (record->event == EVENT_LOAD)
        end_load(summary, load, record);
    else if (record->event == EVENT_ONLOAD)
        end_onload(summary, load, record);
    else if (record->event == EVENT_WARNING)
        add_load_problem(summary, PROBLEM_WARNING, load, record);
    else if (record->event == EVENT_ONLOAD_BEGIN)
        keep(&load->onload_begin, load->onload_ended ? NULL : record);
    else if (!load->load_ended)
        keep(&load->asked, record);
    bool opening = load->asked && load->asked->event == EVENT_LOAD_BEGIN;
    recent_hold(&summary->loads, &load->entry, opening || load->onload_begin);
}

/* Nothing more will be heard of this load, so what it has begun has not ended. */
static void forget_load(void *context, struct recent_entry *entry)
{
    struct summary *summary = context;
    struct load *load = CONTAINER_OF(entry, struct load, entry);
    struct record *asked = load->asked;
    if (asked && asked->event == EVENT_LOAD_FORWARDED) {
        asked->kind = "plain";
        library_of(summary, load, asked)->outcomes[OUTCOME_FORWARDED]++;
    } else if (load->onload_begin) {
        library_of(summary, load, load->onload_begin)->outcomes[OUTCOME_ONLOAD_UNFINISHED]++;
        add_load_problem(summary, PROBLEM_ONLOAD_UNFINISHED, load, load->onload_begin);
        observe(summary, &load->origin, load->onload_begin, true);
    } else if (asked && asked->event == EVENT_LOAD_BEGIN && !load->onload_ended) {
        library_of(summary, load, asked)->outcomes[OUTCOME_UNFINISHED]++;
        add_load_problem(summary, PROBLEM_LOAD_UNFINISHED, load, asked);
        observe(summary, &load->origin, asked, true);
    }
    free(asked);
    free(load->onload_begin);
}

static void receive(void *context, struct record *record)
{
    struct summary *summary = context;
    const struct process *process = process_of(summary, record);
    const struct origin *origin = &process->origin;
    observe(summary, origin, record, false);
    if (record->event == EVENT_UNLOAD)
        tree_library(&summary->tree, process->branch, origin, record)->outcomes[OUTCOME_UNLOADED]++;
    else if (record->event == EVENT_WARNING && record->id == RECORD_UNKNOWN)
        problems_add(&summary->problems, PROBLEM_WARNING, origin, record);
    else if (record->event != EVENT_START && record->event != EVENT_OTHER)
        follow_load(summary, process, record);
}

void summary_init(struct summary *summary, const char *ignored)
{
    *summary = (struct summary){
        .reader = {.receive = receive, .context = summary},
        .processes = {.entry_size = sizeof(struct process), .capacity = REMEMBERED_PROCESSES},
        .loads = {.entry_size = sizeof(struct load),
                  .capacity = REMEMBERED_LOADS,
                  .forget = forget_load,
                  .context = summary},
    };
    tree_init(&summary->tree);
    problems_init(&summary->problems, ignored);
}

void summary_finish(struct summary *summary)
{
    recent_clear(&summary->loads);
    recent_clear(&summary->processes);
    tree_merge_alike(&summary->tree);
    AUTO_FREE char *complaint = reader_complaint(&summary->reader);
    if (complaint) {
        struct record record = {
            .message = complaint, .loader = RECORD_NO_LOADER, .owner = RECORD_NO_LOADER};
        problems_add(&summary->problems, PROBLEM_TRACE, &(struct origin){0}, &record);
    }
}

void summary_free(struct summary *summary)
{
    tree_free(&summary->tree);
    problems_free(&summary->problems);
}
