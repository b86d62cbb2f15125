/* jniguard learn */
#include "cli/common/console.h"
#include "cli/common/options.h"
#include "cli/learn/bundled.h"
#include "cli/trace/input.h"
#include "lib/base/cleanup.h"

/* A policy that lacks rules would be valid, and would stop the application. */
static int learn_traces(struct lesson *lesson, char *const *paths)
{
    struct input input = {.receive = lesson_receive, .context = lesson};
    input_read_files(&input, paths);
    input_warn(&input, true);
    AUTO_FREE char *complaint = input_complaint(&input);
    int status = !input_is_readable(&input) ? STATUS_WRONG_CALL
                 : complaint                ? STATUS_FINDINGS
                                            : STATUS_OK;
    input_free(&input);
    return status;
}

static int learn(char **arguments)
{
    bool exact = false, dirs = false, denied = false;
    const struct option_spec specs[] = {
        {"exact", .flag = &exact}, {"dirs", .flag = &dirs}, {"denied", .flag = &denied}, {0}};
    size_t inputs = options_parse(&learn_command, specs, OPTIONS_ANYWHERE, arguments);
    if (exact && dirs)
        options_fail(&learn_command, "give --exact or --dirs, not both");
    if (inputs == 0 && isatty(STDIN_FILENO))
        options_fail(&learn_command, "no trace to read");

    struct lesson lesson = {console_warn,
                            exact  ? LESSON_EXACT
                            : dirs ? LESSON_DIRECTORIES
                                   : LESSON_LASTING,
                            denied};
    int status = bundled_learn(&lesson, arguments);
    if (status != STATUS_WRONG_CALL && (arguments[0] || inputs == 0)) {
        int traced = learn_traces(&lesson, arguments);
        status = traced > status ? traced : status;
    }
    AUTO_TEXT struct text policy = {0};
    if (status != STATUS_WRONG_CALL && !lesson_write(&lesson, &policy)) {
        console_warn("the rules are more than a policy can hold; use --dirs, or fewer traces");
        status = STATUS_WRONG_CALL;
    }
    if (status != STATUS_WRONG_CALL)
        console_write(&policy);
    lesson_free(&lesson);
    return status;
}

const struct command learn_command = {
    .name = "learn",
    .summary = "Print a policy that admits just the traced runs, or a JAR's libraries",
    .usage = "[--exact|--dirs] [--denied] [TRACE|JAR|WAR|DIRECTORY...]",
    .help = "Prints a policy with one rule for each library that the traced runs loaded. It\n"
            "lasts through a new minor version, and a new release behind a link. A random\n"
            "temporary name becomes a glob, pinned by the file's digest.\n"
            "With no TRACE, or with -, it reads standard input.\n"
            "Of an archive or directory it admits each Linux library by its digest alone,\n"
            "wherever the application unpacks it.\n\n"
            "  --exact   Rules for the very files, in every process\n"
            "  --dirs    One rule for each directory\n"
            "  --denied  Also admit the files that were denied\n\n"
            "  jniguard run --trace trace.jsonl -- java -jar app.jar\n"
            "  jniguard learn trace.jsonl >policy.json\n"
            "  jniguard learn app.jar >policy.json\n",
    .run = learn,
};
