#include "cli/report/problems.h"

#include <sys/param.h>

#include "lib/base/random_name.h"
#include "lib/diagnosis/diagnosis.h"

enum {
    MAX_DETAILED_PROBLEMS = 1024, /* past this many, differences in the message are ignored */
    MAX_COUNTED = 32768,
};

struct baseline_problem {
    struct dict_entry entry; /* its block is the name of the library or class */
    bool is_failure; /* the report lists a failure of the baseline even if it matched nothing */
    uint64_t matches;
};

struct problems problems = {.all = {sizeof(struct problem)}};
static struct dict baseline = {sizeof(struct baseline_problem)};

/* The pairs of process and problem that have been counted already. */
static struct dict counted = {.capacity = MAX_COUNTED};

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

static const char *cause_of(const char *kind, const struct record *record)
{
    return equals(kind, "onload_failed") ? record->result : record->cause;
}

/*
 * Returns the facts of a problem that stay the same across releases, machines, policy files and
 * modes. `content` is the file's digest or build id, or NULL.
 */
static struct text baseline_key(const char *kind, const struct record *record, bool is_probe,
                                const char *content)
{
    struct text key = text_of("%d %d ", is_probe, record->grave);
    if (starts_with(kind, "would_"))
        dict_key_add(&key, equals(kind, "would_deny") ? "denied" : "conflict", NULL);
    else
        dict_key_add(&key, kind, cause_of(kind, record));
    dict_key_add_pattern(&key, record_subject(record));
    dict_key_add(&key, record->class, record->method, content);
    dict_key_add_number(&key, record->paths_hash);
    dict_key_add_number(&key, content && content == record->sha256 ? record->digests_hash : 0);
    /* Keep "libtop.so needs libdep.so", but not the list of directories that were searched. */
    if (equals(kind, "failed") && record->path)
        add_message(&key, record->message, ",;", text_add_bytes);
    if (!record_subject(record) && !record->class)
        add_message(&key, record->message, "", add_without_digits);
    return key;
}

static void add_to_baseline(const char *kind, const struct record *record, bool is_probe,
                            enum problem_severity severity)
{
    AUTO_TEXT struct text key =
        baseline_key(kind, record, is_probe, record->sha256 ? record->sha256 : record->build_id);
    struct baseline_problem *known = dict_use(&baseline, dict_key(&key));
    if (!known->entry.is_new)
        return;
    const char *name = record_subject(record) ? record_subject(record) : record->class;
    known->entry.block = memory_copy(name ? name : "a warning");
    known->is_failure = severity == SEVERITY_FAILURE && !is_probe;
}

/* Finds a problem in the baseline by the file's digest, or else its build id, or else its path. */
static struct baseline_problem *find_in_baseline(const char *kind, const struct record *record,
                                                 bool is_probe)
{
    const char *const contents[] = {record->sha256, record->build_id, ""};
    struct baseline_problem *known = NULL;
    for (size_t i = 0; baseline.table.count && !known && i < COUNT_OF(contents); i++) {
        AUTO_TEXT struct text key = baseline_key(kind, record, is_probe, contents[i]);
        known = contents[i] ? dict_find(&baseline, dict_key(&key)) : NULL;
    }
    return known;
}

/* A failure in the baseline also waives a probe, but a probe there does not waive a failure. */
static bool waive(const char *kind, const struct record *record, bool is_probe)
{
    struct baseline_problem *known = find_in_baseline(kind, record, false);
    if (!known && is_probe)
        known = find_in_baseline(kind, record, true);
    if (known)
        known->matches += record_count(record);
    struct ignore_subject names = {record->path, record->requested, record->class, record->method};
    return ignores_waive(&problems.ignores, names, record_count(record)) || known;
}

static enum problem_severity severity_of(const char *kind, const struct record *record,
                                         bool is_probe)
{
    if (equals(kind, "incomplete_trace"))
        return SEVERITY_FAILURE;
    if (is_probe && !problems.strict)
        return SEVERITY_RECOVERED;
    if (!problems.is_baseline && waive(kind, record, is_probe))
        return SEVERITY_IGNORED;
    bool is_grave = record->grave || diagnosis_is_grave(record->cause);
    return equals(kind, "warning") && !is_grave ? SEVERITY_WARNING : SEVERITY_FAILURE;
}

/* Returns the problem that an occurrence belongs to, which is zeroed if it is new. */
static struct problem *problem_for(const char *kind, const struct record *record,
                                   enum problem_severity severity)
{
    AUTO_TEXT struct text key = text_of("%d ", severity);
    dict_key_add(&key, kind, cause_of(kind, record));
    dict_key_add_pattern(&key, record_subject(record));
    size_t length_without_details = key.length;
    dict_key_add(&key, record->class, record->method, record->rule);
    dict_key_add(&key, record->loader.name, record->owner.name);
    dict_key_add_number(&key, record->paths_hash);
    /* A failure's remedy, after the semicolon, varies with what the shim had time to search. */
    add_message(&key, record->message, equals(record->result, "failed") ? ";" : "",
                add_without_digits);
    if (problems.all.table.count >= MAX_DETAILED_PROBLEMS &&
        !dict_find(&problems.all, dict_key(&key)))
        key.length = length_without_details;
    return dict_use(&problems.all, dict_key(&key));
}

/* Makes `whole` the occurrence that stands for the problem. */
static void set_record(struct problem *problem, const struct record *whole)
{
    record_replace(&problem->record, whole);
    struct record *record = problem->entry.block = problem->record;
    /* The report gives the result of a failed JNI_OnLoad as its cause. */
    record->cause = cause_of(problem->kind, record);
    /* A load that would be refused and then fails is two problems. Each keeps its own part. */
    char *mark = record->would && record->message ? strstr(record->message, ALSO_FAILS) : NULL;
    if (mark && equals(problem->kind, "failed")) {
        record->message = mark + strlen(ALSO_FAILS);
        record->would = NULL;
    } else if (mark) {
        *mark = '\0';
        record->missing = NULL;
    }
    problem->message = record->message ? record->message : diagnose_default_message(problem->kind);
}

void problems_add(const char *kind, const struct record *record, bool is_probe)
{
    enum problem_severity severity = severity_of(kind, record, is_probe);
    if (problems.is_baseline && !equals(kind, "incomplete_trace"))
        add_to_baseline(kind, record, is_probe, severity);
    struct problem *problem = problem_for(kind, record, severity);
    if (problem->entry.is_new) {
        problem->severity = severity;
        problem->kind = kind;
        problem->serial = problems.all.table.count;
        problems.totals[severity]++;
        problems.may_be_fatal |=
            severity == SEVERITY_WARNING && diagnosis_may_be_fatal(record->cause);
    }
    /* Probes are counted late, so the earliest occurrence need not be the first to arrive. */
    if (problem->entry.is_new || record->position < problem->record->position)
        set_record(problem, record);
    problem->last_position = MAX(problem->last_position, record->position);
    problem->count += record_count(record);
    problem->processes += dict_add(&counted, DICT_PAIR(record->process, problem->serial));
}

static int compare_positions(const void *first, const void *second)
{
    const struct problem *one = *(void *const *)first, *other = *(void *const *)second;
    if (one->record->position != other->record->position)
        return one->record->position < other->record->position ? -1 : 1;
    return one->serial < other->serial ? -1 : 1;
}

void problems_finish(void)
{
    dict_sort(&problems.all, compare_positions);
    if (problems.is_baseline)
        return;
    EACH_ENTRY (const struct baseline_problem, known, &baseline)
        if (known->is_failure || known->matches)
            ignores_add(&problems.ignores,
                        (struct ignore){memory_copy(known->entry.block), known->matches, true});
    dict_clear(&baseline);
}

void problems_clear(void)
{
    dict_clear(&problems.all);
    dict_clear(&counted);
    memset(problems.totals, 0, sizeof problems.totals);
    problems.may_be_fatal = false;
}
