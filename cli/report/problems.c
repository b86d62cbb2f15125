#include "cli/report/problems.h"

#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/diagnosis/diagnosis.h"

enum {
    DETAILED_PROBLEMS = 1024, /* later ones are told apart by kind, cause and library alone */
};

static const struct {
    const char *name;
    const char *title;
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
    [PROBLEM_TRACE] = {"incomplete_trace", "incomplete trace"},
};

/* A problem of a baseline. */
struct known_problem {
    struct branch branch;
    bool is_failure; /* it is worth saying if this waives nothing */
    uint64_t waived;
};

/* Messages hold loader ids and times. */
static void add_without_digits(struct text *out, const char *bytes, size_t length)
{
    const char *end = bytes + length;
    while (bytes < end) {
        const char *start = bytes;
        while (bytes < end && !is_digit(*bytes))
            bytes++;
        text_add_bytes(out, start, (size_t)(bytes - start));
        while (bytes < end && is_digit(*bytes))
            bytes++;
    }
}

static void add_details_to_key(struct branches *all, const struct record *record)
{
    branch_key_add(all, record->class_name);
    branch_key_add(all, record->method);
    branch_key_add_number(all, (int64_t)record->needs_hash);
    branch_key_add(all, record->loader.name);
    branch_key_add(all, record->owner.name);
    branch_key_add(all, record->rule);
    /* What follows the fact of a failure depends on how much time was left for a search. */
    size_t length =
        record->message ? strcspn(record->message, equals(record->result, "failed") ? ";" : "") : 0;
    AUTO_FREE char *fact = memory_need(strndup(length ? record->message : "", length));
    random_name_add_shape(&all->key, fact, add_without_digits);
}

static const char *cause_of(enum problem_kind kind, const struct record *record)
{
    return kind == PROBLEM_ONLOAD_FAILED ? record->result : record->cause;
}

/* What stays the same from one release, machine or policy file to the next. */
static void make_baseline_key(struct branches *all, const struct occurrence *occurrence)
{
    const struct record *record = occurrence->record;
    enum problem_kind kind = occurrence->kind;
    text_clear(&all->key);
    branch_key_add_number(all, kind == PROBLEM_WOULD_DENY       ? PROBLEM_DENIED
                               : kind == PROBLEM_WOULD_CONFLICT ? PROBLEM_CONFLICT
                                                                : kind);
    branch_key_add(all, kind == PROBLEM_WOULD_DENY || kind == PROBLEM_WOULD_CONFLICT
                            ? NULL
                            : cause_of(kind, record));
    branch_key_add_number(all, (int64_t)(record->needs_hash + record->grave));
    branch_key_add_shape(all, record_subject(record));
    branch_key_add(all, record->class_name);
    branch_key_add(all, record->method);
    /* "libtop.so needs libdep.so", without the places that were searched. */
    if (kind == PROBLEM_FAILED && record->path && record->message) {
        AUTO_FREE char *fact =
            memory_need(strndup(record->message, strcspn(record->message, ",;")));
        branch_key_add_shape(all, fact);
    }
    if (!record_subject(record) && !record->class_name && record->message)
        random_name_add_shape(&all->key, record->message, add_without_digits);
    branch_key_add(all, NULL);
}

/*
 * The key ends in the file's digest, else its build id, else nothing. A known run gives the best
 * that it has, and that must be this file's.
 */
static struct known_problem *find_in(struct branches *baseline, const struct occurrence *occurrence,
                                     bool recovered, bool only_best)
{
    const struct record *record = occurrence->record;
    make_baseline_key(baseline, occurrence);
    branch_key_add_number(baseline, recovered);
    size_t common = baseline->key.length;
    const char *const contents[] = {record->sha256, record->build_id, ""};
    for (size_t i = 0; i < COUNT_OF(contents); i++) {
        if (!contents[i])
            continue;
        baseline->key.length = common;
        branch_key_add(baseline, contents[i]);
        branch_key_add_number(baseline, i == 0 ? (int64_t)record->digests_hash : 0);
        struct known_problem *known = branch_find(baseline, &baseline->root);
        if (known || only_best)
            return known;
    }
    return NULL;
}

/* A failure that the known run recovered from does not excuse one that this run did not. */
static bool is_waived(const struct waivers *waivers, const struct occurrence *occurrence)
{
    const struct record *record = occurrence->record;
    struct known_problem *known = NULL;
    for (int recovered = 0; waivers->baseline && !known && recovered <= occurrence->recovered;
         recovered++)
        known = find_in(waivers->baseline, occurrence, recovered, false);
    if (known)
        known->waived += record_count(record);
    struct ignore_subject subject = {record->path, record->requested, record->class_name,
                                     record->method};
    return ignores_waive(waivers->ignores, subject, record_count(record)) || known;
}

static enum problem_severity severity_of(const struct waivers *waivers,
                                         const struct occurrence *occurrence)
{
    const struct record *record = occurrence->record;
    if (occurrence->kind == PROBLEM_TRACE)
        return SEVERITY_FAILURE;
    if (occurrence->recovered && !waivers->strict)
        return SEVERITY_RECOVERED;
    if (is_waived(waivers, occurrence))
        return SEVERITY_IGNORED;
    return occurrence->kind == PROBLEM_WARNING && !record->grave &&
                   !diagnosis_is_grave(record->cause)
               ? SEVERITY_WARNING
               : SEVERITY_FAILURE;
}

static void add_to_baseline(struct branches *baseline, const struct occurrence *occurrence,
                            enum problem_severity severity)
{
    const struct record *record = occurrence->record;
    if (occurrence->kind == PROBLEM_TRACE ||
        find_in(baseline, occurrence, occurrence->recovered, true))
        return;
    struct known_problem *known = branch_make(baseline, &baseline->root, sizeof *known, record);
    known->is_failure = severity == SEVERITY_FAILURE && !occurrence->recovered;
    branch_list(&known->branch);
}

void problems_add(struct problems *problems, const struct occurrence *occurrence)
{
    struct branches *all = &problems->branches;
    const struct record *record = occurrence->record;
    enum problem_kind kind = occurrence->kind;
    enum problem_severity severity = severity_of(&problems->waivers, occurrence);
    if (problems->noted)
        add_to_baseline(problems->noted, occurrence, severity);
    text_clear(&all->key);
    branch_key_add_number(all, kind * SEVERITY_COUNT + severity);
    branch_key_add(all, cause_of(kind, record));
    branch_key_add_shape(all, record_subject(record));
    size_t brief = all->key.length;
    add_details_to_key(all, record);

    struct problem *problem = branch_find(all, &all->root);
    if (!problem && all->root.made_children >= DETAILED_PROBLEMS) {
        all->key.length = brief;
        problem = branch_find(all, &all->root);
    }
    if (!problem) {
        problem = branch_make(all, &all->root, sizeof *problem, record);
        problem->kind = kind;
        problem->severity = severity;
        problem->name = kinds[kind].name;
        problem->title = kinds[kind].title;
        problem->cause = cause_of(kind, problem->branch.example);
        problem->message =
            record->message ? problem->branch.example->message : diagnose_recorded(problem->name);
        problem->first = *occurrence->origin;
        problem->place = occurrence->place;
        problems->totals[severity]++;
        problems->may_be_fatal |=
            severity == SEVERITY_WARNING && diagnosis_may_be_fatal(problem->cause);
    }
    problem->count += record_count(record);
    problem->processes += branches_count_once(all, occurrence->origin, (uintptr_t)problem);
}

struct placed {
    uint64_t place;
    size_t number;
    struct branch *branch;
};

static int compare_places(const void *first, const void *second)
{
    const struct placed *one = first, *other = second;
    if (one->place != other->place)
        return one->place < other->place ? -1 : 1;
    return one->number < other->number ? -1 : 1;
}

static void add_baseline_counts(const struct waivers *waivers)
{
    EACH_CHILD (const struct known_problem, known, &waivers->baseline->root) {
        const struct record *record = known->branch.example;
        const char *name = record_subject(record) ? record_subject(record) : record->class_name;
        if (known->is_failure || known->waived)
            ignores_add(waivers->ignores, (struct ignore){memory_copy(name ? name : "a warning"),
                                                          known->waived, true});
    }
}

void problems_finish(struct problems *problems)
{
    if (problems->waivers.baseline)
        add_baseline_counts(&problems->waivers);
    size_t count = problems->branches.root.made_children, number = count;
    AUTO_FREE struct placed *all = memory_new(count * sizeof *all);
    for (struct branch *branch = problems->branches.newest; number-- > 0;
         branch = branch->made_before)
        all[number] = (struct placed){((struct problem *)branch)->place, number, branch};
    qsort(all, count, sizeof *all, compare_places);
    for (size_t i = 0; i < count; i++)
        branch_list(all[i].branch);
}
