#include "cli/report/problems.h"

#include <fnmatch.h>

#include "lib/base/path.h"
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

/* The trace may come from another machine, so the resolver's list would not do. */
static bool is_system_path(const char *path)
{
    return path_is_under(path, "/usr/lib") || path_is_under(path, "/usr/lib64") ||
           path_is_under(path, "/lib") || path_is_under(path, "/lib64");
}

/*
 * C code looks for optional libraries by trying to open them. JNA also tries "libc.so" before
 * "libc.so.6", and where development files are installed the first is a linker script.
 */
bool problems_is_probe(const struct record *load)
{
    if (!equals(load->result, "failed") || !equals(load->kind, "plain"))
        return false;
    return equals(load->cause, "not_found") ||
           (equals(load->cause, "not_elf") && load->path && is_system_path(load->path));
}

static bool matches(const char *glob, const char *path)
{
    return path && (fnmatch(glob, path, 0) == 0 || fnmatch(glob, path_name(path), 0) == 0);
}

static enum problem_severity severity_of(const struct problems *problems, enum problem_kind kind,
                                         const struct record *record)
{
    EACH_STRING (glob, problems->ignored) {
        if (matches(glob, record->path) || matches(glob, record->requested))
            return SEVERITY_IGNORED;
    }
    return kind == PROBLEM_WARNING && !record->grave && !diagnosis_is_grave(record->cause)
               ? SEVERITY_WARNING
               : SEVERITY_FAILURE;
}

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
    branch_key_add(all, record->loader.name);
    branch_key_add(all, record->owner.name);
    branch_key_add(all, record->rule);
    if (record->message)
        record_add_shape(&all->key, record->message, add_without_digits);
}

static const char *cause_of(enum problem_kind kind, const struct record *record)
{
    return kind == PROBLEM_ONLOAD_FAILED ? record->result : record->cause;
}

void problems_add(struct problems *problems, enum problem_kind kind, const struct origin *origin,
                  const struct record *record)
{
    struct branches *all = &problems->branches;
    enum problem_severity severity = severity_of(problems, kind, record);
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
        problem->first = *origin;
        problems->totals[severity]++;
        problems->may_be_fatal |=
            severity == SEVERITY_WARNING && diagnosis_may_be_fatal(problem->cause);
        branch_list(&problem->branch);
    }
    problem->count++;
    problem->processes += branches_count_once(all, origin, (uintptr_t)problem);
}
