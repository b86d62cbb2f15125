/* jniguard check */
#include <string.h>

#include "cli/check/findings.h"
#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "policy/judge.h"

enum {
    DEEPEST_INDENT = 32
};

static void print_file(const struct judge_case *load, struct closure *closure, size_t index,
                       int depth)
{
    const struct closure_file *file = &closure->files[index];
    console_print(STYLE_PLAIN, "  %*s%s => ", 2 * (depth < DEEPEST_INDENT ? depth : DEEPEST_INDENT),
                  "", file->name);
    if (file->state == CLOSURE_MISSING) {
        console_line(file->optional ? STYLE_FAINT : STYLE_BAD, "not found%s",
                     file->optional ? " (optional)" : "");
        return;
    }
    console_print(STYLE_PLAIN, "%s", file->path);
    if (file->state == CLOSURE_UNUSABLE)
        console_print(STYLE_BAD, " (unusable)");
    if (file->state == CLOSURE_MAPPED) {
        console_print(STYLE_FAINT, " (comes with %s)", load->android ? "Android" : "the JVM");
    } else if (load->policy && judge_applies(load, closure, index)) {
        struct judge_verdict verdict = judge_file(load, closure, index, DENIED_IN_TIME, NULL);
        if (!verdict.no_library)
            console_print(verdict.denied ? STYLE_BAD : STYLE_FAINT, " (%s: %s)",
                          verdict.denied ? "denied" : "allowed",
                          verdict.rule ? verdict.rule : "no rule");
    }
    console_end_line();
}

/* Depth first, without recursion. A file that several need stands under the first of them. */
static void print_dependencies(const struct judge_case *load, struct closure *closure)
{
    int parent = 0;
    int depth = 1;
    for (size_t next = 1; parent >= 0; next++) {
        if (next >= closure->count) {
            next = (size_t)parent;
            parent = closure->files[parent].parent;
            depth--;
        } else if (closure->files[next].parent == parent) {
            print_file(load, closure, next, depth++);
            parent = (int)next;
        }
    }
}

static bool is_audited(const struct policy *policy)
{
    const char *mode = settings_variable("JNIGUARD_MODE");
    return mode ? strcmp(mode, "audit") == 0 : policy_settings(policy)->mode == POLICY_AUDIT;
}

static void print_note(UNUSED void *context, const struct finding *note)
{
    console_line(STYLE_WARNING, "  note (%s): %s", note->cause, memory_text(&note->message));
}

/* Returns whether the policy denies the load. */
static bool print_verdict(const struct judge_case *load, struct closure *closure)
{
    if (!load->policy) {
        console_line(STYLE_PLAIN, "  allowed: there is no policy");
        return false;
    }
    AUTO_FINDING struct finding denial = {0};
    struct judge_verdict verdict = judge_closure(load, closure, &denial);
    if (verdict.denied) {
        console_line(STYLE_BAD, "  %s%s", is_audited(load->policy) ? "audit mode, else " : "",
                     memory_text(&denial.message));
        return true;
    }
    if (verdict.no_library == closure->files)
        return false;
    console_print(STYLE_GOOD, "  allowed");
    console_line(STYLE_PLAIN, "%s%s", verdict.rule ? " by " : "", verdict.rule ? verdict.rule : "");
    judge_writable_directories(load, closure, (struct finding_sink){print_note});
    return false;
}

/* Ends what is said about a library, and frees its closure. */
static int conclude(const struct judge_case *load, struct closure *closure, bool denied,
                    const struct findings *findings)
{
    if (!findings->failures && !findings->warnings)
        console_line(STYLE_GOOD, "  no faults in its files");
    if (closure->count > 1)
        console_line(STYLE_PLAIN, "  needs");
    print_dependencies(load, closure);
    closure_free(closure);
    return denied || findings->failures || findings->warnings ? STATUS_FINDINGS : STATUS_OK;
}

static int check_library(const struct jvm *jvm, const struct judge_case *load, const char *path)
{
    if (access(path, R_OK) != 0) {
        console_warn("cannot read %s: %s%s", path, strerror(errno),
                     strchr(path, '/') ? "" : "; jniguard which finds a library by its name");
        return STATUS_WRONG_CALL;
    }
    struct closure closure;
    jvm_resolve(jvm, path, &closure);
    console_line(STYLE_STRONG, "%s", closure.files->path ? closure.files->path : path);
    struct judge_case asked = *load;
    asked.alias = path;
    bool denied = closure.files->path && print_verdict(&asked, &closure);
    struct findings findings = {0};
    findings_examine(&findings, jvm, &closure);
    return conclude(load, &closure, denied, &findings);
}

static int check_entries(struct judge_case load, struct apk *apk)
{
    load.android = true;
    apk->needs_digests = load.policy != NULL;
    int worst = STATUS_OK;
    size_t checked = 0;
    for (struct apk_library *library = apk->libraries; library < apk->libraries + apk->count;
         library++) {
        if (!apk_is_wanted(apk, library))
            continue;
        checked++;
        struct closure closure;
        apk_resolve(apk, library, &closure);
        console_line(STYLE_STRONG, "%s", closure.files->path);
        bool denied = load.policy && print_verdict(&load, &closure);
        struct findings findings = {0};
        findings_examine_entry(&findings, apk->extraction, library, &closure);
        if (conclude(&load, &closure, denied, &findings) != STATUS_OK)
            worst = STATUS_FINDINGS;
    }
    if (checked == 0 && apk->wanted) {
        console_warn("%s has no library at %s; check the whole APK to list them", apk->path,
                     apk->wanted);
        return STATUS_WRONG_CALL;
    }
    if (checked == 0)
        console_line(STYLE_PLAIN, "%s has no native libraries in lib/", apk->path);
    return worst;
}

static int check_apk(const struct judge_case *load, const char *path, const char *installed_as)
{
    struct apk apk;
    int status = STATUS_WRONG_CALL;
    if (!apk_open(&apk, path)) {
        console_warn("cannot read %s: %s", path, strerror(errno));
    } else if (apk.fault) {
        console_line(STYLE_BAD, "%s is no usable ZIP archive: %s; build or copy it again", apk.path,
                     apk.fault);
        status = STATUS_FINDINGS;
    } else {
        if (installed_as) {
            free(apk.path);
            apk.path = memory_need(path_normalize(installed_as));
        }
        status = check_entries(*load, &apk);
    }
    apk_close(&apk);
    return status;
}

/* Returns whether the policy denies one of the loads that start the JVM. */
static bool print_start_verdict(const struct jvm *jvm, const struct judge_case *load)
{
    const struct judge_case by_vm = {load->policy, load->policy_path, .by_vm = true,
                                     .vm_directory = jvm->directory};
    bool jvm_only = load->policy && policy_settings(load->policy)->jvm_only;
    for (size_t part = jvm_only ? jvm->global_parts : jvm->launcher_parts; part < jvm->parts;
         part++) {
        AUTO_FINDING struct finding denial = {0};
        if (judge_closure(&by_vm, &jvm->started[part], &denial).denied) {
            console_line(STYLE_BAD, "%sthe JVM cannot start: %s",
                         is_audited(load->policy) ? "audit mode, else " : "",
                         memory_text(&denial.message));
            return true;
        }
    }
    return false;
}

static int check_libraries(struct judge_case load, char *const *paths, const char *installed_as)
{
    struct jvm jvm;
    jvm_imagine(&jvm);
    bool warned = false;
    load.vm_directory = jvm.directory;
    load.requester = load.class_name;
    int worst = STATUS_OK;
    for (; *paths; paths++) {
        bool is_apk = apk_is_meant(*paths);
        if (!is_apk && !jvm.directory && !warned)
            console_warn("found no JVM, so its libraries count as missing; set JAVA_HOME");
        if (!is_apk && !warned && print_start_verdict(&jvm, &load) && worst == STATUS_OK)
            worst = STATUS_FINDINGS;
        warned |= !is_apk;
        int status =
            is_apk ? check_apk(&load, *paths, installed_as) : check_library(&jvm, &load, *paths);
        worst = status > worst ? status : worst;
    }
    jvm_free(&jvm);
    return worst;
}

static struct policy *check_policy(const char *path)
{
    AUTO_TEXT struct text error = {0};
    struct policy *policy = settings_load_policy(path, &error);
    if (!policy) {
        int status = errno == EINVAL ? STATUS_FINDINGS : STATUS_WRONG_CALL;
        console_warn_escaped(memory_text(&error));
        text_free(&error);
        console_exit(status);
    }
    const struct policy_settings *settings = policy_settings(policy);
    console_print(STYLE_STRONG, "%s: ", path);
    console_print(STYLE_GOOD, "valid");
    console_line(STYLE_PLAIN, ", %zu allow %s, %zu deny %s%s%s%s%s%s", settings->allow_count,
                 plural(settings->allow_count, "rule", "rules"), settings->deny_count,
                 plural(settings->deny_count, "rule", "rules"),
                 is_audited(policy) ? ", audit mode" : "", settings->strict ? ", strict" : "",
                 settings->jni_only ? ", JNI loads only" : "",
                 settings->jvm_only ? ", JVMs only" : "",
                 settings->denies_other_writers ? ", no other writers" : "");
    return policy;
}

static int check(char **arguments)
{
    struct judge_case load = {.jni = true};
    const char *path = NULL;
    const char *installed_as = NULL;
    const struct option_spec specs[] = {
        {"policy", .value = &path},
        {"class", .value = &load.class_name},
        {"loader", .value = &load.loader_name},
        {"loader-class", .value = &load.loader_class},
        {"installed-as", .value = &installed_as},
        {0},
    };
    size_t libraries = options_parse(&check_command, specs, OPTIONS_ANYWHERE, arguments);
    path = settings_policy(path);
    if (!path && libraries == 0)
        options_fail(&check_command, "no policy and no library to check");
    if (installed_as && (installed_as[0] != '/' || libraries != 1 || !apk_is_meant(arguments[0])))
        options_fail(&check_command,
                     "--installed-as takes an absolute path, and goes with one APK");

    struct policy *policy = path ? check_policy(path) : NULL;
    AUTO_FREE char *absolute = path ? settings_absolute(path) : NULL;
    load.policy = policy;
    load.policy_path = absolute;
    int status = libraries ? check_libraries(load, arguments, installed_as) : STATUS_OK;
    if (policy)
        policy_free(policy);
    return status;
}

const struct command check_command = {
    .name = "check",
    .summary = "Validate a policy, and examine libraries without running them",
    .usage = "[OPTION...] [LIBRARY|APK...]",
    .help = "Validates the policy. For each library it gives the verdict, the faults that\n"
            "its files show, and its dependencies, as if the JVM of JAVA_HOME, or the java\n"
            "on PATH, called System.load on it. None of the library's code runs.\n"
            "For app.apk, or app.apk!/lib/ABI/libNAME.so, it examines them as Android would.\n\n"
            "  --policy FILE        The policy; by default JNIGUARD_POLICY\n"
            "  --class NAME         The class that asks, for rules with \"class\"\n"
            "  --loader NAME        Its loader's name, for rules with \"loader\"\n"
            "  --loader-class NAME  Its loader's class, likewise\n"
            "  --installed-as PATH  Where the device has the APK, for the policy\n\n"
            "Exit status: 1 for an invalid policy, a denial or a fault.\n",
    .run = check,
};
