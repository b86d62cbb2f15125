/* `jniguard check` validates a policy, and passes each input to the check for its kind. */
#include "cli/check/android_system.h"
#include "cli/check/app_check.h"
#include "cli/common/settings.h"
#include "lib/resolver/candidate.h"

static struct policy *check_policy(struct findings *findings, const char *path)
{
    AUTO_FINDING struct finding fault = {"invalid_policy", .path = path};
    struct policy *policy = settings_load_policy(path, &fault.message);
    if (!policy) {
        fault.cause = errno == EINVAL ? fault.cause : "unreadable";
        console_warn_escaped(memory_text(&fault.message));
        findings_add_unprinted(findings, &fault);
        return NULL;
    }
    const struct policy_settings *settings = policy_settings(policy);
    console_print(STYLE_STRONG, "%s: ", path);
    console_print(STYLE_GOOD, "valid");
    console_line(STYLE_PLAIN, ", %zu allow %s, %zu deny %s%s%s%s%s%s", settings->allow_count,
                 plural(settings->allow_count, "rule", "rules"), settings->deny_count,
                 plural(settings->deny_count, "rule", "rules"),
                 load_check_is_audit(policy) ? ", audit mode" : "",
                 settings->strict ? ", strict" : "", settings->jni_only ? ", JNI loads only" : "",
                 settings->jvm_only ? ", JVMs only" : "",
                 settings->other_writers == WRITERS_DENY ? ", no other writers" : "");
    return policy;
}

/* Moves the Android packages from `paths` to a NUL-separated list. */
static struct text take_packages(char **paths)
{
    struct text packages = {0};
    char **kept = paths;
    for (; *paths; paths++)
        if (package_kind_of(*paths) && !candidate_is_directory(*paths))
            text_add_bytes(&packages, *paths, strlen(*paths) + 1);
        else
            *kept++ = *paths;
    *kept = NULL;
    return packages;
}

static unsigned parse_level(const char *option, const char *value)
{
    if (value && (strlen(value) > 3 || value[strspn(value, "0123456789")] || *value < '1'))
        options_fail(&check_command, "%s takes an API level such as 24, not '%s'", option, value);
    return value ? (unsigned)strtoul(value, NULL, 10) : 0;
}

static void print_summary(const struct app_check *app, bool has_baseline, bool quiet)
{
    struct findings *findings = app->findings;
    app_check_print_methods(app);
    ignores_print(findings->ignores);
    if (has_baseline)
        console_line(STYLE_FAINT, "The baseline matched %u %s", findings->known,
                     plural(findings->known, "time", "times"));
    console_divert(NULL);
    if (!quiet) {
        console_write(&findings->notes);
        console_write(&findings->summary);
    }
    if (app->has_run && (!quiet || findings->status != STATUS_OK || app->open_questions))
        app_check_print_total(app);
    if (!app->wants_json)
        return;
    AUTO_TEXT struct text out =
        text_of("{\"v\":1,\"ok\":%s", findings->status == STATUS_OK ? "true" : "false");
    json_out_count(&out, "undecided", app->open_questions);
    text_addf(&out, ",\"findings\":[%s],\"libraries\":[%s],\"methods\":[%s],\"targets\":[%s]",
              memory_text(&findings->json), memory_text(&findings->libraries),
              memory_text(&findings->methods), memory_text(&findings->targets));
    ignores_add_json(findings->ignores, &out);
    text_add(&out, "}\n");
    console_write(&out);
}

static int check(char **arguments)
{
    /* What these hold is needed until the command exits. */
    static struct ignores ignores;
    static struct findings findings = {&ignores};
    static struct load_check loads = {{.jni = true}, &findings};
    static struct app_check app = {&findings, &loads};
    const char *path = NULL, *format = NULL;
    const char *min_sdk = NULL, *target_sdk = NULL, *ndk = NULL;
    AUTO_TEXT struct text targets = {0};
    AUTO_TEXT struct text ignored = {0};
    AUTO_TEXT struct text baselines = {0};
    bool quiet = false;
    const struct option_spec specs[] = {
        {"policy", .value = &path},
        {"class", .value = &loads.query.class_name},
        {"loader", .value = &loads.query.loader_name},
        {"loader-class", .value = &loads.query.loader_class},
        {"installed-as", .value = &app.installed_as},
        {"target", .list = &targets},
        {"min-sdk", .value = &min_sdk},
        {"target-sdk", .value = &target_sdk},
        {"ndk", .value = &ndk},
        {"ignore", .list = &ignored},
        {"baseline", .list = &baselines},
        {"quiet", .flag = &quiet},
        {"format", .value = &format},
        {0},
    };
    size_t inputs = options_parse(&check_command, specs, OPTIONS_ANYWHERE, arguments);
    path = settings_policy(path);
    if (!path && inputs == 0)
        options_fail(&check_command, "no policy and no library to check");
    if (app.installed_as &&
        (app.installed_as[0] != '/' || inputs != 1 || package_kind_of(arguments[0]) != PACKAGE_APK))
        options_fail(&check_command,
                     "--installed-as takes an absolute path, and needs exactly one APK");
    AUTO_TEXT struct text packages = take_packages(arguments);
    if (targets.length > 0 && !*arguments)
        options_fail(&check_command, "--target needs a JAR, a directory or a library");
    android_system_use_ndk(ndk);
    ignores = ignores_read(&ignored);
    EACH_STRING (file, memory_text(&baselines))
        findings_read_baseline(&findings, file);
    app.wants_json = options_want_json(&check_command, format);
    app.min_sdk = parse_level("--min-sdk", min_sdk);
    app.target_sdk = parse_level("--target-sdk", target_sdk);
    EACH_STRING (name, memory_text(&targets))
        *MEMORY_APPEND(app.targets, app.target_count) = platform_parse_target(name);
    if (app.wants_json)
        console_mute();
    /* The inputs form one application if there is an archive, a directory or a --target. */
    bool is_whole = app.target_count > 0;
    for (char **input = arguments; !is_whole && *input; input++)
        is_whole = walk_accepts(*input);
    findings.faults_come_first = quiet || is_whole || packages.length > 0;
    console_divert(findings.faults_come_first ? &findings.summary : NULL);

    loads.query.policy = path ? check_policy(&findings, path) : NULL;
    loads.query.policy_path = path ? settings_absolute(path) : NULL;
    loads.query.requester = loads.query.class_name;
    if (loads.query.policy || !path) {
        if (is_whole)
            app_check_run(&app, arguments, &packages);
        for (; !is_whole && *arguments; arguments++)
            load_check_library(&loads, *arguments);
        app_check_run_android(&app, memory_text(&packages));
    }
    print_summary(&app, baselines.length > 0, quiet);
    return findings.status;
}

const struct command check_command = {
    .name = "check",
    .summary = "Find faults in a policy, JARs and libraries without running them",
    .usage = "[OPTION...] [JAR|WAR|DIRECTORY|LIBRARY|APK|AAR|AAB...]",
    .help = "Finds native libraries that would fail to load, and native methods that would not\n"
            "link. None of the inputs' code runs.\n\n"
            "JARs, WARs, directories and any libraries given with them are checked as one\n"
            "application. A library by itself is checked as if the JVM of JAVA_HOME, or the\n"
            "java on PATH, loaded it. An APK with its splits, a bundle, or a set of AARs is\n"
            "checked as Android would install and load it.\n\n"
            "Examples:\n"
            "  jniguard check app.jar --target x86_64-glibc2.28 --target aarch64-musl\n"
            "  jniguard check --policy policy.json lib/libfoo.so\n"
            "  jniguard check app-release.aab\n\n"
            "Options:\n"
            "  --target TARGET      Require a build of each library for this platform; repeatable\n"
            "  --ignore GLOB        Waive a file, dependency, class or method; repeatable\n"
            "  --baseline JSON      Waive the faults that this earlier --format json has too\n"
            "  --quiet              Print only the faults\n"
            "  --format FORMAT      Print text or json\n"
            "  --policy FILE        Validate and apply this policy; default: JNIGUARD_POLICY\n"
            "  --class NAME         The class that loads the library, for \"class\" rules\n"
            "  --loader NAME        The name of that class's loader, for \"loader\" rules\n"
            "  --loader-class NAME  The class of that loader, for \"loader\" rules\n"
            "  --min-sdk N          Android's oldest API level, in place of the manifest's\n"
            "  --target-sdk N       The targetSdk, in place of the manifest's\n"
            "  --ndk DIR            Take system symbols from this NDK; default: ANDROID_NDK_HOME\n"
            "  --installed-as PATH  The APK's path on the device, for the policy\n\n"
            "Exit status: 1 for an invalid policy, a denial or a fault.\n",
    .run = check,
};
