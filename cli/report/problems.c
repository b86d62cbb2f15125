#include "cli/report/problems.h"

#include <fnmatch.h>

#include "cli/common/memory.h"
#include "cli/trace/shape.h"
#include "lib/base/path.h"
#include "lib/base/words.h"

enum {
    DETAILED_PROBLEMS = 1024, /* later ones are told apart by kind, cause and library alone */
    REMEMBERED_PROCESSES = 32768,
};

#define NO_RULE "the policy does not allow this file; if it should load, add a rule to \"allow\""
#define OWNED                                                                                      \
    "another class loader owns this library; load it from a shared parent loader, or give each "   \
    "loader its own copy"

/* `message` stands in where the record has none. */
static const struct {
    const char *name;
    const char *title;
    const char *message;
} kinds[] = {
    [PROBLEM_DENIED] = {"denied", "denied", NO_RULE},
    [PROBLEM_CONFLICT] = {"conflict", "conflict", OWNED},
    [PROBLEM_WOULD_DENY] = {"would_deny", "would be denied", NO_RULE},
    [PROBLEM_WOULD_CONFLICT] = {"would_conflict", "would conflict", OWNED},
    [PROBLEM_FAILED] = {"failed", "failed",
                        "the library could not be opened; run jniguard check on the file, or "
                        "jniguard which on its name"},
    [PROBLEM_ONLOAD_FAILED] = {"onload_failed", "JNI_OnLoad failed",
                               "the library refused to start; JNI_OnLoad must return a JNI version "
                               "that the VM supports, and leave no exception"},
    [PROBLEM_LOAD_UNFINISHED] = {"load_unfinished", "load never returned",
                                 "the process crashed, hung or was killed while it opened this "
                                 "library; look at the constructors of the library and its "
                                 "dependencies, in hs_err_pid*.log or a thread dump"},
    [PROBLEM_ONLOAD_UNFINISHED] = {"onload_unfinished", "JNI_OnLoad never returned",
                                   "the process crashed, hung or was killed in this library's "
                                   "JNI_OnLoad; find that function in hs_err_pid*.log or a thread "
                                   "dump"},
    [PROBLEM_WARNING] = {"warning", "warning", "the trace gives no details"},
    [PROBLEM_TRACE] = {"incomplete_trace", "incomplete trace", NULL},
};

void problems_init(struct problems *problems, const char *ignored)
{
    *problems = (struct problems){
        .counted_processes = {.entry_size = sizeof(struct recent_entry),
                              .capacity = REMEMBERED_PROCESSES},
        .ignored = ignored,
    };
}

void problems_free(struct problems *problems)
{
    branches_free(&problems->branches);
    recent_clear(&problems->counted_processes);
}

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
    if (!record_is(load->result, "failed") || !record_is(load->kind, "plain"))
        return false;
    return record_is(load->cause, "not_found") ||
           (record_is(load->cause, "not_elf") && load->path && is_system_path(load->path));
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
    /* One of these is an UnsatisfiedLinkError, and the other a file that the policy never saw. */
    bool grave =
        record_is(record->cause, "unbound_method") || record_is(record->cause, "unchecked_file");
    return kind == PROBLEM_WARNING && !grave ? SEVERITY_WARNING : SEVERITY_FAILURE;
}

/* Messages hold loader ids and times. */
static void add_without_digits(struct text *out, const char *bytes, size_t length)
{
    const char *end = bytes + length;
    while (bytes < end) {
        const char *start = bytes;
        while (bytes < end && (*bytes < '0' || *bytes > '9'))
            bytes++;
        text_add_bytes(out, start, (size_t)(bytes - start));
        while (bytes < end && *bytes >= '0' && *bytes <= '9')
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
        shape_add(&all->key, record->message, add_without_digits);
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
    branch_key_clear(all);
    branch_key_add_number(all, kind * SEVERITY_COUNT + severity);
    branch_key_add(all, cause_of(kind, record));
    branch_key_add_shape(all, record_subject(record));
    size_t brief = all->key.length;
    add_details_to_key(all, record);

    struct problem *problem = branch_find(all, &problems->root);
    if (!problem && problems->root.made_children >= DETAILED_PROBLEMS) {
        all->key.length = brief;
        problem = branch_find(all, &problems->root);
    }
    if (!problem) {
        problem = branch_make(all, &problems->root, sizeof *problem, record);
        problem->kind = kind;
        problem->severity = severity;
        problem->first = *origin;
        problems->totals[severity]++;
        branch_list(&problem->branch);
    }
    problem->count++;
    problem->processes +=
        recent_is_new(&problems->counted_processes, origin->identity, (uintptr_t)problem);
}

const char *problem_name(const struct problem *problem)
{
    return kinds[problem->kind].name;
}

const char *problem_title(const struct problem *problem)
{
    return kinds[problem->kind].title;
}

const char *problem_cause(const struct problem *problem)
{
    return cause_of(problem->kind, problem->branch.example);
}

const char *problem_message(const struct problem *problem)
{
    const char *message = problem->branch.example->message;
    return message ? message : kinds[problem->kind].message;
}
