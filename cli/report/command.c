/* jniguard report */
#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/common/options.h"
#include "cli/report/print.h"
#include "lib/base/cleanup.h"

/* What it lacks is only not waived, but one that cannot be read is a mistake. */
static void read_baseline(char *path, struct branches *known)
{
    struct summary summary;
    summary_init(&summary, (struct waivers){.strict = true});
    summary.problems.noted = known;
    input_read_files(&summary.input, (char *[]){path, NULL});
    if (!input_is_readable(&summary.input))
        console_fail("cannot use the baseline %s: %s", path, input_complaint(&summary.input));
    summary_finish(&summary);
    summary_free(&summary);
}

static int report(char **arguments)
{
    AUTO_TEXT struct text baselines = {0};
    AUTO_TEXT struct text ignored = {0};
    const char *format = NULL;
    bool all = false;
    bool check = false;
    struct waivers waivers = {0};
    const struct option_spec specs[] = {
        {"format", .value = &format},
        {"all", .flag = &all},
        {"check", .flag = &check},
        {"ignore", .list = &ignored},
        {"baseline", .list = &baselines},
        {"strict", .flag = &waivers.strict},
        {"partial", .flag = &waivers.partial},
        {0},
    };
    size_t traces = options_parse(&report_command, specs, OPTIONS_ANYWHERE, arguments);
    bool json = equals(format, "json");
    bool perfetto = equals(format, "perfetto");
    if (format && !json && !perfetto && !equals(format, "text"))
        options_fail(&report_command, "'%s' is not text, json or perfetto", format);
    if (traces == 0 && isatty(STDIN_FILENO))
        options_fail(&report_command, "no trace to read");

    struct branches known = {0};
    EACH_STRING (path, memory_text(&baselines))
        read_baseline((char *)path, &known);
    struct ignores ignores = ignores_read(&ignored);
    waivers.ignores = &ignores;
    waivers.baseline = baselines.length ? &known : NULL;
    struct summary summary;
    summary_init(&summary, waivers);
    if (perfetto)
        print_timeline_begin(&summary);
    input_read_files(&summary.input, arguments);
    summary_finish(&summary);

    input_warn(&summary.input, json || perfetto);
    if (perfetto)
        print_timeline_end();
    else if (json)
        print_json(&summary);
    else
        print_text(&summary, all);
    bool failed = summary.problems.totals[SEVERITY_FAILURE] > 0;
    summary_free(&summary);
    branches_free(&known);
    ignores_free(&ignores);
    return check && failed ? STATUS_FINDINGS : STATUS_OK;
}

const struct command report_command = {
    .name = "report",
    .summary = "Show the problems in traces, and who loaded what",
    .usage = "[OPTION...] [TRACE...]",
    .help = "Reads JSON traces, or logs that hold their records, and shows the problems,\n"
            "then each process with its class loaders and libraries. With no TRACE, or\n"
            "with -, it reads standard input.\n\n"
            "  --check           Exit 1 on any denial, conflict or failure, audited ones too,\n"
            "                    and unless the trace is whole\n"
            "  --partial         Accept processes that lack their first or last records,\n"
            "                    as a running service or a rotated trace does\n"
            "  --ignore GLOB     Waive the problems of this library, class or method; may be\n"
            "                    repeated. JNIGUARD_IGNORE adds more, between colons\n"
            "  --baseline TRACE  Waive the problems that this known run has too\n"
            "  --strict          Count probes: failed tries that the program got over\n"
            "  --all             Also list the VM's and the system's uneventful libraries\n"
            "  --format FORMAT   text, json, or perfetto for a timeline\n",
    .run = report,
};
