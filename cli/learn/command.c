/* jniguard learn */
#include "cli/common/console.h"
#include "cli/common/options.h"
#include "cli/learn/lesson.h"
#include "cli/trace/input.h"
#include "lib/base/cleanup.h"

static int learn(char **arguments)
{
    size_t traces = options_parse(&learn_command, NULL, OPTIONS_ANYWHERE, arguments);
    if (traces == 0 && isatty(STDIN_FILENO))
        options_fail(&learn_command, "no trace to read");

    struct lesson lesson = {.warn = console_warn};
    struct input input = {.receive = lesson_receive, .context = &lesson};
    input_read_files(&input, arguments);
    input_warn(&input, true);

    /* An empty policy would be valid, and would stop the application. */
    bool readable = input.records && !input.text_input && !input.newer;
    if (readable) {
        AUTO_TEXT struct text policy = {0};
        lesson_write(&lesson, &policy);
        console_write(&policy);
    }
    lesson_free(&lesson);
    return readable ? STATUS_OK : STATUS_WRONG_CALL;
}

const struct command learn_command = {
    .name = "learn",
    .summary = "Print the tightest policy that admits the traced runs",
    .usage = "[TRACE...]",
    .help = "Prints a policy with one rule for each library that the traced runs loaded or\n"
            "were denied. A random temporary name becomes a glob, pinned by the file's\n"
            "digest. With no TRACE, or with -, it reads standard input.\n\n"
            "  jniguard run --trace trace.jsonl -- java -jar app.jar\n"
            "  jniguard learn trace.jsonl >policy.json\n",
    .run = learn,
};
