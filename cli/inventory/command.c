/* `jniguard inventory` lists the native files that ran, and where each came from. */
#include <unistd.h>

#include "cli/common/options.h"
#include "cli/inventory/inventory.h"

static int inventory(char **arguments)
{
    const char *format = NULL;
    const struct option_spec specs[] = {{"format", .value = &format}, {0}};
    size_t inputs = options_parse(&inventory_command, specs, OPTIONS_ANYWHERE, arguments);
    if (format && !is_in_list(format, "text json cyclonedx", " "))
        options_fail(&inventory_command, "'%s' is not a format; use text, json or cyclonedx",
                     format);
    if (inputs == 0 && isatty(STDIN_FILENO))
        options_fail(&inventory_command, "no trace to read");

    struct inventory found;
    int status = inventory_collect(&found, arguments);
    if (status != STATUS_ERROR) {
        if (found.other_host)
            console_warn("a trace is from the host %s; most digests can be taken only there",
                         found.other_host);
        inventory_verify(&found);
        inventory_find_packages(&found);
        inventory_find_origins(&found);
        inventory_arrange(&found);
        if (equals(format, "cyclonedx"))
            inventory_print_cyclonedx(&found);
        else if (equals(format, "json"))
            inventory_print_json(&found);
        else
            inventory_print_text(&found);
    }
    inventory_free(&found);
    return status;
}

const struct command inventory_command = {
    .name = "inventory",
    .summary = "List the native files that ran, and where each came from",
    .usage = "[--format FORMAT] [TRACE...]",
    .help = "Lists each native file of the traced runs, dependencies included, with its digest,\n"
            "who asked for it, and the JAR, package or JDK that it came from. Run it where the\n"
            "traces were made. With no TRACE, or with -, it reads standard input.\n\n"
            "Example:\n"
            "  jniguard run --trace trace.jsonl -- java -jar app.jar\n"
            "  jniguard inventory --format cyclonedx trace.jsonl >native.cdx.json\n\n"
            "Options:\n"
            "  --format FORMAT  Print text, json or cyclonedx\n\n"
            "Exit status: 1 if a trace has lost records, so that a file may be missing.\n",
    .run = inventory,
};
