/* Judges each build of an application by itself and by the policy, and describes it in JSON. */
#include "cli/check/app_check.h"
#include "cli/jar/bundled_policy.h"

struct policy_check {
    struct bundled_policy policy;
    struct dict
        questions; /* the builds, by the end of the note that says what their verdict needs */
    size_t allowed, denied, undecided;
};

static void add_json(const struct application *application, const struct build *build,
                     struct text *json)
{
    json_out_path(json, build->source->path);
    json_out_string(json, "system", build->platform.system);
    json_out_string(json, "architecture", build->platform.architecture);
    json_out_string_if(json, "abi", build->platform.abi ? build->platform.abi->name : NULL);
    text_add(json_out_key(json, "judged"), build->is_judged ? "true" : "false");
    if (build->is_judged) {
        json_out_string(json, "libc", build->platform.libc);
        json_out_string(json, "glibc", build_glibc(build));
        json_out_string(json, "libstdcxx", build->libstdcxx);
        json_out_string(json, "cxxabi", build->cxxabi);
        json_out_string(json, "soname", build->soname);
        json_out_string(json, "sha256", build->digest);
        text_add(json_out_key(json, "jni_onload"), build->has_onload ? "true" : "false");
    }
    json_out_open(json, "dependencies", "[");
    EACH_STRING (name, build->dependencies) {
        const struct build *provider =
            application_provider(application, name, build, &build->platform);
        json_out_open(json, NULL, "{");
        json_out_string(json, "name", name);
        json_out_path(json, provider ? provider->source->path : NULL);
        json_out_string(json, "state", provider ? "bundled" : "external");
        text_add(json, "}");
    }
    text_add(json, "]");
}

static struct finding explain_denial(const struct build *build, const char *rule)
{
    struct finding found = failure_of("denied", "the policy denies %s, whose SHA-256 is %s; ",
                                      build->source->path, build->digest);
    if (rule)
        text_addf(&found.message, "it matches %s" FIX "use another release, or remove that rule",
                  rule);
    else
        text_add(&found.message, "no rule can allow it" FIX
                                 "if you trust it, extend the policy with jniguard learn --policy");
    return found;
}

static void apply_policy(struct policy_check *check, const struct build *build,
                         struct findings *findings)
{
    const struct policy *policy = check->policy.query->policy;
    struct bundled_verdict verdict = bundled_policy_judge(&check->policy, build);
    bool is_allowed = verdict.outcome == POLICY_ALLOWED;
    const char *rule = verdict.rule, *unknown = verdict.unknown;
    if (!unknown && !is_allowed && policy_settings(policy)->jni_only && !build_is_jni(build))
        rule = "\"scope\": \"jni\"", unknown = "how the library is loaded";
    if (!unknown && is_allowed && policy_settings(policy)->strict && *build->dependencies &&
        !build->platform.abi)
        rule = "\"strict\": true", unknown = "the rules for the system's libraries";
    json_out_string(&findings->libraries, "verdict",
                    unknown      ? "undecided"
                    : is_allowed ? "allowed"
                                 : "denied");
    json_out_string(&findings->libraries, "rule", verdict.rule);
    if (!build->is_targeted)
        return;
    ++*(unknown ? &check->undecided : is_allowed ? &check->allowed : &check->denied);
    if (unknown) {
        AUTO_TEXT struct text key = text_of("%s depends on %s", rule, unknown);
        index_add(&check->questions, dict_key(&key), build);
    } else if (!is_allowed) {
        load_check_deny(findings, policy, explain_denial(build, rule));
    }
}

static void report_questions(struct app_check *app, const struct policy_check *check)
{
    EACH_ENTRY (const struct index_entry, question, &check->questions) {
        const char *path = ((const struct build *)*question->items)->source->path;
        struct finding note =
            remark_of("cannot_tell", "cannot tell whether the policy allows %s", path);
        if (question->count > 1)
            text_addf(&note.message, " and %zu more", question->count - 1);
        text_addf(&note.message, ": %.*s", (int)question->entry.key.length, question->entry.key.at);
        app_check_report(app, (struct subject){path}, note);
    }
    if (check->allowed + check->denied + check->undecided == 0)
        return;
    console_print(STYLE_STRONG, "policy:");
    console_line(STYLE_PLAIN, " %zu allowed, %zu denied, %zu undecided", check->allowed,
                 check->denied, check->undecided);
}

/* MIPS toolchains request an executable stack, for floating-point emulation. Only glibc minds. */
static struct finding check_stack(const struct build *build)
{
    if (!build->is_judged || !build->elf->executable_stack || build->platform.abi)
        return NO_FINDING;
    struct finding found = diagnose_executable_stack(build->source->path);
    if (!build->is_glibc_targeted || starts_with(build->platform.architecture, "mips"))
        found.weight = FINDING_NOTE;
    return found;
}

void app_check_builds(struct app_check *check)
{
    struct load_check *loads = check->loads;
    struct findings *findings = check->findings;
    struct policy_check policy = {.questions = EMPTY_INDEX};
    if (loads->query.policy)
        policy.policy = bundled_policy_of(&loads->query);
    EACH_BUILD (build, &check->application) {
        const struct source *source = build->source;
        json_out_open(&findings->libraries, NULL, "{");
        add_json(&check->application, build, &findings->libraries);
        findings->library_path = source->path;
        /* A library that the user names is judged where it lies. */
        if (loads->query.policy && build->is_judged && !source->container && !source->is_gzipped)
            load_check_verdict(loads, source->path);
        else if (loads->query.policy && build->is_judged && check->installed_as)
            load_check_installed(loads, check->installed_as, source->name, build->digest);
        else if (loads->query.policy && build->is_judged)
            apply_policy(&policy, build, findings);
        text_add(&findings->libraries, "}");
        findings_add(findings, check_stack(build));
    }
    findings->library_path = NULL;
    report_questions(check, &policy);
    dict_clear(&policy.questions);
    dict_clear(&policy.policy.rules);
}
