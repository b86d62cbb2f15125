/* jniguard check */
#include "cli/check/apk.h"
#include "cli/check/artefact.h"
#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "lib/base/cleanup.h"
#include "lib/formats/json_out.h"

static struct policy *check_policy(struct findings *findings, const char *path)
{
    struct finding fault = {"invalid_policy", .path = path};
    struct policy *policy = settings_load_policy(path, &fault.message);
    if (!policy) {
        fault.cause = errno == EINVAL ? fault.cause : "unreadable";
        console_warn_escaped(memory_text(&fault.message));
        findings_add_unprinted(findings, fault);
        return NULL;
    }
    finding_free(&fault);
    const struct policy_settings *settings = policy_settings(policy);
    console_print(STYLE_STRONG, "%s: ", path);
    console_print(STYLE_GOOD, "valid");
    console_line(STYLE_PLAIN, ", %zu allow %s, %zu deny %s%s%s%s%s%s", settings->allow_count,
                 plural(settings->allow_count, "rule", "rules"), settings->deny_count,
                 plural(settings->deny_count, "rule", "rules"),
                 loads_are_audited(policy) ? ", audit mode" : "",
                 settings->strict ? ", strict" : "", settings->jni_only ? ", JNI loads only" : "",
                 settings->jvm_only ? ", JVMs only" : "",
                 settings->other_writers == WRITERS_OTHER ? ", no other writers" : "");
    return policy;
}

/* An APK stands by itself. With an archive, a directory or a target, all the rest are one whole. */
static void check_inputs(struct loads *loads, struct artefact *artefact, char **paths,
                         const char *installed_as)
{
    size_t count = 0;
    bool is_whole = artefact->target_count > 0;
    for (char **path = paths; *path; path++)
        is_whole |= !apk_is_meant(*path) && walk_is_meant(*path);
    for (char **path = paths; *path; path++) {
        if (apk_is_meant(*path))
            loads_check_apk(loads, *path, installed_as);
        else if (is_whole)
            paths[count++] = *path;
        else
            loads_check_library(loads, *path);
    }
    paths[count] = NULL;
    if (count > 0)
        artefact_check(artefact, loads, paths);
}

static void print_json(const struct findings *findings, const struct artefact *artefact)
{
    const struct {
        const char *key;
        const struct text *elements;
    } lists[] = {{"findings", &findings->json},
                 {"libraries", &findings->libraries},
                 {"methods", &artefact->methods_json},
                 {"targets", &artefact->targets_json}};
    AUTO_TEXT struct text out =
        text_of("{\"v\":1,\"ok\":%s", findings->status == STATUS_OK ? "true" : "false");
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        json_out_open(&out, lists[i].key, "[");
        text_add(&out, memory_text(lists[i].elements));
        text_add(&out, "]");
    }
    ignores_add_json(findings->ignores, &out);
    text_add(&out, "}\n");
    console_write(&out);
}

static int check(char **arguments)
{
    struct judge_case load = {.jni = true};
    const char *path = NULL, *installed_as = NULL, *format = NULL;
    AUTO_TEXT struct text targets = {0};
    AUTO_TEXT struct text ignored = {0};
    const struct option_spec specs[] = {
        {"policy", .value = &path},
        {"class", .value = &load.class_name},
        {"loader", .value = &load.loader_name},
        {"loader-class", .value = &load.loader_class},
        {"installed-as", .value = &installed_as},
        {"target", .list = &targets},
        {"ignore", .list = &ignored},
        {"format", .value = &format},
        {0},
    };
    size_t inputs = options_parse(&check_command, specs, OPTIONS_ANYWHERE, arguments);
    path = settings_policy(path);
    if (!path && inputs == 0)
        options_fail(&check_command, "no policy and no library to check");
    if (installed_as && (installed_as[0] != '/' || inputs != 1 || !apk_is_meant(arguments[0])))
        options_fail(&check_command,
                     "--installed-as takes an absolute path, and goes with one APK");
    for (size_t i = 0; targets.length > 0 && (i < inputs || i == 0); i++)
        if (inputs == 0 || apk_is_meant(arguments[i]))
            options_fail(&check_command, "--target goes with a JAR, a directory or a library");
    struct artefact artefact = {.wants_json = options_want_json(&check_command, format)};
    artefact_set_targets(&artefact, memory_text(&targets));
    if (artefact.wants_json)
        console_mute();

    struct ignores ignores = ignores_read(&ignored);
    struct findings findings = {&ignores};
    struct policy *policy = path ? check_policy(&findings, path) : NULL;
    AUTO_FREE char *absolute = path ? settings_absolute(path) : NULL;
    load.policy = policy;
    load.policy_path = absolute;
    load.requester = load.class_name;
    struct loads loads = {load, &findings};
    if (policy || !path)
        check_inputs(&loads, &artefact, arguments, installed_as);
    ignores_print(&ignores);
    if (artefact.wants_json)
        print_json(&findings, &artefact);
    ignores_free(&ignores);
    artefact_free(&artefact);
    loads_free(&loads);
    findings_free(&findings);
    if (policy)
        policy_free(policy);
    return findings.status;
}

const struct command check_command = {
    .name = "check",
    .summary = "Find faults in a policy, JARs and libraries without running them",
    .usage = "[OPTION...] [JAR|WAR|DIRECTORY|LIBRARY|APK...]",
    .help = "Validates the policy, and examines the rest. None of their code runs.\n\n"
            "Archives, directories and the libraries beside them are one application. It lists\n"
            "the libraries, and matches each native method with their exports.\n"
            "A library alone gets its verdict, its faults and its dependencies, as if the JVM\n"
            "of JAVA_HOME, or the java on PATH, called System.load on it.\n"
            "For app.apk, or app.apk!/lib/ABI/libNAME.so, it examines them as Android would.\n\n"
            "  --target TARGET      Each library must have a build that loads there, as in\n"
            "                       aarch64-glibc, x86_64-glibc2.28, x86_64-musl; repeatable\n"
            "  --ignore GLOB        Waive the faults of this file, class or method; repeatable\n"
            "  --format FORMAT      text or json\n"
            "  --policy FILE        The policy; by default JNIGUARD_POLICY\n"
            "  --class NAME         The class that asks, for rules with \"class\"\n"
            "  --loader NAME        Its loader's name, for rules with \"loader\"\n"
            "  --loader-class NAME  Its loader's class, likewise\n"
            "  --installed-as PATH  Where the device has the APK, for the policy\n\n"
            "Exit status: 1 for an invalid policy, a denial or a fault.\n",
    .run = check,
};
