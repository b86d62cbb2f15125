#include "cli/report/problems.h"

#include <sys/param.h>

#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/random_name.h"
#include "lib/diagnosis/diagnosis.h"

enum {
    MAX_DETAILED_PROBLEMS = 1024, /* past this many, differences in the message are ignored */
    MAX_COUNTED = 32768,
};

static const struct {
    const char *name, *title;
} kinds[] = {
    [PROBLEM_DENIED] = {"denied", "denied"},
    [PROBLEM_CONFLICT] = {"conflict", "conflict"},
    [PROBLEM_WOULD_DENY] = {"would_deny", "would be denied"},
    [PROBLEM_WOULD_CONFLICT] = {"would_conflict", "would conflict"},
    [PROBLEM_FAILED] = {"failed", "failed"},
    [PROBLEM_ONLOAD_FAILED] = {"onload_failed", "JNI_OnLoad failed"},
    [PROBLEM_LOAD_UNFINISHED] = {"load_unfinished", "load never returned"},
    [PROBLEM_ONLOAD_UNFINISHED] = {"onload_unfinished", "JNI_OnLoad never returned"},
    [PROBLEM_WARNING] = {"warning", "warning"},
    [PROBLEM_INCOMPLETE_TRACE] = {"incomplete_trace", "incomplete trace"},
};

struct baseline_problem {
    struct dict_entry entry;
    char *name;
    bool is_failure; /* the report lists a failure of the baseline even if it matched nothing */
    uint64_t matches;
};

/* Adds text to a key without its digits, since loader ids and times vary within one problem. */
static void add_without_digits(struct text *key, const char *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        if (!is_digit(bytes[i]))
            text_add_bytes(key, bytes + i, 1);
}

/* Adds a message up to any of the characters in `stops`, with a star for each random name. */
static void add_message(struct text *key, const char *message, const char *stops,
                        random_name_literal *add)
{
    AUTO_FREE char *start =
        message ? memory_require(strndup(message, strcspn(message, stops))) : NULL;
    random_name_add_glob(key, start ? start : "", add);
    dict_key_add(key, NULL);
}

static const char *cause_of(enum problem_kind kind, const struct record *record)
{
    return kind == PROBLEM_ONLOAD_FAILED ? record->result : record->cause;
}

/*
 * Returns the facts of a problem that stay the same across releases, machines, policy files and
 * modes. The caller appends the identity of the file's content.
 */
static struct text baseline_key(const struct occurrence *occurrence, bool is_probe)
{
    const struct record *record = occurrence->record;
    enum problem_kind kind = occurrence->kind == PROBLEM_WOULD_DENY       ? PROBLEM_DENIED
                             : occurrence->kind == PROBLEM_WOULD_CONFLICT ? PROBLEM_CONFLICT
                                                                          : occurrence->kind;
    struct text key = text_of("%d %d %d ", kind, is_probe, record->grave);
    dict_key_add(&key, kind == occurrence->kind ? cause_of(kind, record) : NULL);
    dict_key_add_number(&key, record->paths_hash);
    dict_key_add_pattern(&key, record_subject(record));
    dict_key_add(&key, record->class);
    dict_key_add(&key, record->method);
    /* Keep "libtop.so needs libdep.so", but not the list of directories that were searched. */
    if (kind == PROBLEM_FAILED && record->path)
        add_message(&key, record->message, ",;", text_add_bytes);
    if (!record_subject(record) && !record->class)
        add_message(&key, record->message, "", add_without_digits);
    return key;
}

static void add_to_baseline(struct dict *baseline, const struct occurrence *occurrence,
                            enum problem_severity severity)
{
    const struct record *record = occurrence->record;
    AUTO_TEXT struct text key = baseline_key(occurrence, occurrence->is_probe);
    dict_key_add(&key, record->sha256 ? record->sha256 : record->build_id);
    dict_key_add_number(&key, record->sha256 ? record->digests_hash : 0);
    baseline->entry_size = sizeof(struct baseline_problem);
    struct baseline_problem *known = dict_use(baseline, dict_key(&key));
    if (!known->entry.is_new)
        return;
    const char *name = record_subject(record) ? record_subject(record) : record->class;
    known->name = known->entry.block = memory_copy(name ? name : "a warning");
    known->is_failure = severity == SEVERITY_FAILURE && !occurrence->is_probe;
}

/* Finds a problem in the baseline by the file's digest, or else its build id, or else its path. */
static struct baseline_problem *find_in_baseline(const struct dict *baseline,
                                                 const struct occurrence *occurrence, bool is_probe)
{
    const struct record *record = occurrence->record;
    const char *const contents[] = {record->sha256, record->build_id, ""};
    struct baseline_problem *known = NULL;
    for (size_t i = 0; baseline && !known && i < COUNT_OF(contents); i++) {
        AUTO_TEXT struct text key = baseline_key(occurrence, is_probe);
        dict_key_add(&key, contents[i]);
        dict_key_add_number(&key, i == 0 ? record->digests_hash : 0);
        known = contents[i] ? dict_find(baseline, dict_key(&key)) : NULL;
    }
    return known;
}

/* A failure in the baseline also waives a probe, but a probe there does not waive a failure. */
static bool waive(const struct problem_options *options, const struct occurrence *occurrence)
{
    const struct record *record = occurrence->record;
    struct baseline_problem *known = find_in_baseline(options->baseline, occurrence, false);
    if (!known && occurrence->is_probe)
        known = find_in_baseline(options->baseline, occurrence, true);
    if (known)
        known->matches += record_count(record);
    struct ignore_subject subject = {record->path, record->requested, record->class,
                                     record->method};
    return ignores_waive(options->ignores, subject, record_count(record)) || known;
}

static enum problem_severity severity_of(const struct problem_options *options,
                                         const struct occurrence *occurrence)
{
    if (occurrence->kind == PROBLEM_INCOMPLETE_TRACE)
        return SEVERITY_FAILURE;
    if (occurrence->is_probe && !options->strict)
        return SEVERITY_RECOVERED;
    if (waive(options, occurrence))
        return SEVERITY_IGNORED;
    bool is_grave = occurrence->record->grave || diagnosis_is_grave(occurrence->record->cause);
    return occurrence->kind == PROBLEM_WARNING && !is_grave ? SEVERITY_WARNING : SEVERITY_FAILURE;
}

/* Returns the problem that an occurrence belongs to, which is zeroed if it is new. */
static struct problem *problem_for(struct dict *all, const struct occurrence *occurrence,
                                   enum problem_severity severity)
{
    const struct record *record = occurrence->record;
    AUTO_TEXT struct text key = text_of("%d %d ", occurrence->kind, severity);
    dict_key_add(&key, cause_of(occurrence->kind, record));
    dict_key_add_pattern(&key, record_subject(record));
    size_t length_without_details = key.length;
    dict_key_add(&key, record->class);
    dict_key_add(&key, record->method);
    dict_key_add_number(&key, record->paths_hash);
    dict_key_add(&key, record->loader.name);
    dict_key_add(&key, record->owner.name);
    dict_key_add(&key, record->rule);
    /* A failure's remedy, after the semicolon, varies with what the shim had time to search. */
    add_message(&key, record->message, equals(record->result, "failed") ? ";" : "",
                add_without_digits);
    if (all->table.count >= MAX_DETAILED_PROBLEMS && !dict_find(all, dict_key(&key)))
        key.length = length_without_details;
    return dict_use(all, dict_key(&key));
}

/*
 * A load that would be refused and then fails is two problems. Each keeps its part of the record.
 */
static struct record *copy_own_part(enum problem_kind kind, const struct record *whole)
{
    struct record *record = record_copy(whole);
    char *mark = record->would && record->message ? strstr(record->message, ALSO_FAILS) : NULL;
    if (mark && kind == PROBLEM_FAILED) {
        record->message = mark + strlen(ALSO_FAILS);
        record->would = NULL;
    } else if (mark) {
        *mark = '\0';
        record->missing = NULL;
    }
    return record;
}

void problems_add(struct problems *problems, const struct occurrence *occurrence)
{
    enum problem_kind kind = occurrence->kind;
    enum problem_severity severity = severity_of(&problems->options, occurrence);
    if (problems->options.new_baseline && kind != PROBLEM_INCOMPLETE_TRACE)
        add_to_baseline(problems->options.new_baseline, occurrence, severity);
    struct problem *problem = problem_for(&problems->all, occurrence, severity);
    if (problem->entry.is_new) {
        problem->severity = severity;
        problem->name = kinds[kind].name;
        problem->title = kinds[kind].title;
        problem->serial = problems->all.table.count;
        problems->totals[severity]++;
        problems->may_be_fatal |=
            severity == SEVERITY_WARNING && diagnosis_may_be_fatal(occurrence->record->cause);
    }
    /* Probes are counted late, so the earliest occurrence need not be the first to arrive. */
    if (problem->entry.is_new || occurrence->position < problem->position) {
        free(problem->record);
        struct record *record = copy_own_part(kind, occurrence->record);
        problem->record = problem->entry.block = record;
        problem->cause = cause_of(kind, record);
        problem->message =
            record->message ? record->message : diagnose_default_message(problem->name);
        problem->process = *occurrence->process;
        problem->position = occurrence->position;
    }
    problem->last_position = MAX(problem->last_position, occurrence->position);
    problem->count += record_count(occurrence->record);
    const struct dict_entry *counted =
        dict_use(&problems->counted, DICT_PAIR(occurrence->process->unique, problem->serial));
    problem->processes += counted->is_new;
}

static int compare_positions(const void *first, const void *second)
{
    const struct problem *one = *(void *const *)first, *other = *(void *const *)second;
    if (one->position != other->position)
        return one->position < other->position ? -1 : 1;
    return one->serial < other->serial ? -1 : 1;
}

void problems_finish(struct problems *problems)
{
    dict_sort(&problems->all, compare_positions);
    if (!problems->options.baseline)
        return;
    EACH_ENTRY (const struct baseline_problem, known, problems->options.baseline)
        if (known->is_failure || known->matches)
            ignores_add(problems->options.ignores,
                        (struct ignore){memory_copy(known->name), known->matches, true});
}

static void release_problem(UNUSED void *context, void *entry)
{
    struct problem *problem = entry;
    free(problem->analysis);
    free(problem->origin);
}

void problems_init(struct problems *problems, struct problem_options options)
{
    *problems =
        (struct problems){options, .all = {sizeof(struct problem), .release = release_problem},
                          .counted = {sizeof(struct dict_entry), MAX_COUNTED}};
}

void problems_free(struct problems *problems)
{
    dict_clear(&problems->all);
    dict_clear(&problems->counted);
}
