/* `jniguard learn` prints a policy that allows the libraries of some traces or archives. */
#include <sys/param.h>

#include "cli/common/options.h"
#include "cli/jar/application.h"
#include "cli/jar/bundled_policy.h"
#include "cli/learn/policy_writer.h"
#include "cli/learn/rule_builder.h"
#include "cli/trace/input.h"
#include "lib/base/path.h"
#include "lib/formats/library_names.h"
#include "lib/resolver/candidate.h"

static struct bundled_policy old_rules; /* those of --policy */
static bool has_bundled_library;

static void warn_about_archive(void *context, const struct finding *finding)
{
    int *status = context;
    console_warn("%s", memory_text(&finding->message));
    if (finding->weight != FINDING_NOTE)
        *status =
            MAX(*status, equals(finding->cause, "unreadable") ? STATUS_ERROR : STATUS_FINDINGS);
}

/* The comment leaves out the archive's directory, so that it is the same on every machine. */
static void allow_build(const struct build *build)
{
    struct bundled_verdict old =
        old_policy.policy ? bundled_policy_judge(&old_rules, build) : (struct bundled_verdict){0};
    const struct source *outermost = build->source;
    while (outermost->in_archive)
        outermost = outermost->container;
    AUTO_TEXT struct text comment = {0};
    platform_add_to_list(&comment, &build->platform);
    AUTO_FREE char *line =
        memory_format("%s (%s)", build->source->path + (outermost->name - outermost->path),
                      memory_text(&comment));
    if (old.outcome == POLICY_DENIED && !old.unknown)
        console_warn("%s gets no rule, because %s denies it", build->source->path, old.rule);
    else if (!old.is_listed)
        policy_writer_add("", build->digest, line);
}

/*
 * Allows each library of a JAR, Android package, directory or library file by its digest. Returns
 * false if the path should be read as a trace instead, because it holds neither classes nor
 * libraries.
 */
static bool learn_archive(char *path, int *worst_status)
{
    if (!walk_accepts(path) && !library_is_named_so(path_name(path)))
        return false;
    int status = STATUS_OK;
    struct android_contents android = {candidate_is_directory(path) ? PACKAGE_NONE
                                                                    : package_kind_of(path)};
    struct application application = {
        {warn_about_archive, &status}, false, WITH_DIGEST, android.kind ? &android : NULL};
    application_read(&application, (char *[]){path, NULL});
    bool is_empty = application_is_empty(&application);
    EACH_BUILD (build, &application) {
        has_bundled_library |= build->is_judged;
        if (build->is_judged)
            allow_build(build);
    }
    application_free(&application);
    *worst_status = MAX(*worst_status, is_empty && status != STATUS_OK ? STATUS_ERROR : status);
    return !is_empty || status != STATUS_OK || file_is_named_as_archive(path);
}

static int learn(char **arguments)
{
    const char *old_path = NULL;
    const struct option_spec specs[] = {{"policy", .value = &old_path},
                                        {"exact", .flag = &learn_options.exact},
                                        {"dirs", .flag = &learn_options.dirs},
                                        {"denied", .flag = &learn_options.denied},
                                        {0}};
    size_t inputs = options_parse(&learn_command, specs, OPTIONS_ANYWHERE, arguments);
    if (learn_options.exact && learn_options.dirs)
        options_fail(&learn_command, "give --exact or --dirs, not both");
    if (inputs == 0 && isatty(STDIN_FILENO))
        options_fail(&learn_command, "no trace to read");

    static struct judge_query query;
    if (old_path) {
        policy_writer_extend(old_path);
        query.policy = old_policy.policy;
        old_rules = bundled_policy_of(&query);
    }
    int status = STATUS_OK;
    size_t traces = 0;
    for (size_t i = 0; i < inputs; i++)
        if (!learn_archive(arguments[i], &status))
            arguments[traces++] = arguments[i];
    arguments[traces] = NULL;
    learn_options.has_archives = traces < inputs;
    if (traces < inputs && !has_bundled_library && status == STATUS_OK)
        console_warn("found no bundled library for Linux, so there is no digest to admit");
    /* Lost records change the status, as a policy that lacks rules stops the application. */
    if (status != STATUS_ERROR && (traces || !inputs)) {
        int trace_status = input_read_whole(arguments, false, rule_builder_receive);
        status = MAX(status, trace_status);
    }
    if (status == STATUS_ERROR)
        return status;

    AUTO_TEXT struct text policy = {0};
    if (!rule_builder_write(&policy))
        console_fail("there are too many rules for one policy; use --dirs, or fewer traces");
    console_write(&policy);
    return status;
}

const struct command learn_command = {
    .name = "learn",
    .summary = "Print a policy that allows the libraries of a trace or a JAR",
    .usage = "[OPTION...] [TRACE|JAR|WAR|DIRECTORY...]",
    .help = "Prints a policy that allows each library that the traced runs loaded, also after\n"
            "a minor upgrade. Libraries with temporary names, and those in a JAR, WAR or\n"
            "directory, are allowed by their SHA-256 digests. With no TRACE, or with -, it\n"
            "reads standard input.\n\n"
            "Examples:\n"
            "  jniguard run --trace trace.jsonl -- java -jar app.jar\n"
            "  jniguard learn trace.jsonl >policy.json\n"
            "  jniguard learn --policy policy.json app.jar >new-policy.json\n\n"
            "Options:\n"
            "  --policy FILE  Print this policy, with rules added for what it does not allow\n"
            "  --exact        Allow only the traced files, and apply the policy to every process\n"
            "  --dirs         Write one rule for each directory\n"
            "  --denied       Also allow the files that were denied\n",
    .run = learn,
};
