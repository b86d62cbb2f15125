/* `jniguard report` reads traces, and prints their problems and libraries. */
#include "cli/common/options.h"
#include "cli/report/print.h"

static int report(char **arguments)
{
    AUTO_TEXT struct text baselines = {0};
    AUTO_TEXT struct text ignored = {0};
    const char *format = NULL;
    bool all = false, check = false, strict = false, partial = false;
    const struct option_spec specs[] = {
        {"format", .value = &format},     {"all", .flag = &all},
        {"check", .flag = &check},        {"ignore", .list = &ignored},
        {"baseline", .list = &baselines}, {"strict", .flag = &strict},
        {"partial", .flag = &partial},    {0},
    };
    size_t traces = options_parse(&report_command, specs, OPTIONS_ANYWHERE, arguments);
    bool json = equals(format, "json");
    bool perfetto = equals(format, "perfetto");
    if (format && !json && !perfetto && !equals(format, "text"))
        options_fail(&report_command, "'%s' is not text, json or perfetto", format);
    if (traces == 0 && isatty(STDIN_FILENO))
        options_fail(&report_command, "no trace to read");

    /* A baseline must be readable, but may have lost records and so waive less. */
    problems.is_baseline = problems.strict = true;
    EACH_STRING (path, memory_text(&baselines)) {
        summary_read((char *[]){(char *)path, NULL});
        if (!input_is_readable())
            console_fail("cannot use the baseline %s: %s", path, input_describe_losses());
    }
    problems.is_baseline = false;
    problems.strict = strict;
    problems.partial = partial;
    problems.ignores = ignores_read(&ignored);
    if (perfetto) {
        print_timeline(arguments);
    } else {
        summary_read(arguments);
        summary_analyse();
    }

    input_warn(json || perfetto);
    if (json)
        print_json();
    else if (!perfetto)
        print_text(all);
    return check && problems.totals[SEVERITY_FAILURE] > 0 ? STATUS_FINDINGS : STATUS_OK;
}

const struct command report_command = {
    .name = "report",
    .summary = "Show the problems in traces, and who loaded what",
    .usage = "[OPTION...] [TRACE...]",
    .help = "Shows the problems in JSON traces, and then each process's class loaders and\n"
            "libraries. A TRACE may also be a log that holds the records. With no TRACE, or\n"
            "with -, it reads standard input.\n\n"
            "Example:\n"
            "  jniguard report --check trace.jsonl\n\n"
            "Options:\n"
            "  --check           Exit 1 if a load was or would be refused, a load failed, or\n"
            "                    records are missing\n"
            "  --partial         Accept processes that lack their first or last records,\n"
            "                    as a running service or a rotated trace does\n"
            "  --ignore GLOB     Waive the problems of this library, class or method; may be\n"
            "                    repeated. JNIGUARD_IGNORE holds more, separated by colons\n"
            "  --baseline TRACE  Waive the problems that this earlier trace also has\n"
            "  --strict          Also count failed tries that the program recovered from\n"
            "  --all             Also list the VM's and the system's libraries\n"
            "  --format FORMAT   text (the default), json, or perfetto for a timeline\n",
    .run = report,
};
