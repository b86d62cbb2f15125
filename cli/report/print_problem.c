/* Prints one problem for people, in the form that `explain` and `report` share. */
#include "cli/analysis/analysis.h"
#include "cli/common/memory.h"
#include "cli/report/print.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/finding.h"

static const char *library_of(const struct problem *problem)
{
    return problem->origin ? problem->origin : problem->record->path;
}

/* Returns the last character of the quoted text, or of the problem's own path, that starts here. */
static const char *skip_users_text(const struct problem *problem, const char *at)
{
    const char *const paths[] = {library_of(problem), problem->record->requested};
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        if (paths[i] && paths[i][0] && starts_with(at, paths[i]))
            return at + strlen(paths[i]) - 1;
    const char *closing = *at == '"' ? strchr(at + 1, '"') : NULL;
    const char *remedy = closing ? strstr(at, FIX) : NULL;
    return closing && (!remedy || closing < remedy) ? closing : at;
}

/* Returns the length of the part of a problem's message that begins at `start`. */
static size_t length_of_part(const struct problem *problem, const char *start)
{
    const char *at = start;
    while (*at && !starts_with(at, "; "))
        at = skip_users_text(problem, at) + 1;
    return (size_t)(at - start);
}

/* Prints the cause. With `is_short`, the library has only its file name there. */
static void print_cause(enum style style, const struct problem *problem, bool is_short)
{
    const char *library = is_short ? library_of(problem) : NULL;
    AUTO_TEXT struct text cause =
        text_of("%.*s", (int)length_of_part(problem, problem->message), problem->message);
    if (library)
        analysis_replace_word(&cause, library, path_name(library));
    console_line(style, "%s%s", problem_is_only_audited(problem) ? "in audit mode only, " : "",
                 memory_text(&cause));
}

void print_label(const char *label)
{
    console_print(STYLE_FAINT, "  %-8s ", label);
}

void print_problem_briefly(const char *label, const struct problem *problem)
{
    print_label(label);
    print_cause(STYLE_PLAIN, problem, false);
}

static void print_subject(const struct problem *problem)
{
    const struct record *record = problem->record;
    const char *library = library_of(problem);
    if (!library && record->requested && !strstr(problem->message, path_name(record->requested)))
        library = record->requested;
    /* A warning about a class names that class itself. */
    const char *caller = record->api || record->requested ? record->class : NULL;
    if (!library && !caller)
        return;
    print_label(library ? "library" : "caller");
    console_line(STYLE_PLAIN, "%s%s%s", library ? library : "",
                 !library || !caller ? ""
                 : record->method    ? ", used by "
                                     : ", loaded by ",
                 caller ? caller : "");
}

void print_problem(const struct problem *problem, bool with_remedy)
{
    const struct record *record = problem->record;
    enum style style = problem->severity == SEVERITY_FAILURE ? STYLE_BAD : STYLE_WARNING;
    console_print(style, "jniguard: ");
    if (!problem->process.unique) { /* The faults of the input are whole sentences. */
        console_line(style, "%s", problem->message);
        return;
    }
    print_cause(style, problem, true);
    print_subject(problem);
    if (!record->message && (record->error || record->exception)) {
        print_label("error");
        console_line(STYLE_PLAIN, "%s", record->error ? record->error : record->exception);
    }
    const char *rest = problem->message + length_of_part(problem, problem->message);
    for (size_t length; *rest && !starts_with(rest, FIX); rest += length) {
        rest += strlen("; ");
        length = length_of_part(problem, rest);
        print_label("detail");
        console_line(STYLE_PLAIN, "%.*s", (int)length, rest);
    }
    if (*rest && with_remedy) {
        print_label("fix");
        console_line(STYLE_STRONG, "%s", rest + strlen(FIX));
    }
}
