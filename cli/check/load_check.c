#include "cli/check/load_check.h"

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"

enum {
    MAX_INDENT = 32
};

static void add_verdict(struct text *json, struct judge_verdict verdict)
{
    json_out_string(json, "verdict", verdict.denied ? "denied" : "allowed");
    json_out_string(json, "rule", verdict.rule);
}

/* Prints one dependency with its verdict, and adds its JSON object without the closing brace. */
static void print_file(const struct judge_query *query, struct closure *closure, size_t index,
                       int depth, struct text *json)
{
    static const char *const states[] = {[CLOSURE_NEW] = "found",
                                         [CLOSURE_MAPPED] = "provided",
                                         [CLOSURE_MISSING] = "missing",
                                         [CLOSURE_UNUSABLE] = "unusable"};
    const struct closure_file *file = &closure->files[index];
    json_out_open(json, NULL, "{");
    json_out_string(json, "name", file->name);
    json_out_path(json, file->path);
    json_out_string(json, "state", states[file->state]);
    json_out_string(json, "needed_by", closure->files[file->parent].path);
    console_print(STYLE_PLAIN, "  %*s%s => ", 2 * (depth < MAX_INDENT ? depth : MAX_INDENT), "",
                  file->name);
    if (file->state == CLOSURE_MISSING) {
        console_line(file->optional ? STYLE_FAINT : STYLE_BAD, "not found%s",
                     file->optional ? " (optional)" : "");
        return;
    }
    console_print(STYLE_PLAIN, "%s", file->path);
    if (file->state == CLOSURE_UNUSABLE)
        console_print(STYLE_BAD, " (unusable)");
    if (file->state == CLOSURE_MAPPED) {
        console_print(STYLE_FAINT, " (comes with the JVM)");
    } else if (query->policy && judge_applies(query, closure, index)) {
        struct judge_verdict verdict = judge_file(query, closure, index, DENIED_IN_TIME, NULL);
        if (!verdict.no_library) {
            console_print(verdict.denied ? STYLE_BAD : STYLE_FAINT, " (%s: %s)",
                          verdict.denied ? "denied" : "allowed",
                          verdict.rule ? verdict.rule : "no rule");
            add_verdict(json, verdict);
        }
    }
    console_end_line();
}

/*
 * Prints the dependency tree. Each file appears once, under the first file that needs it. The
 * traversal is iterative, because the files determine the depth.
 */
static void print_dependencies(const struct judge_query *query, struct closure *closure,
                               struct text *json)
{
    int parent = 0;
    int depth = 1;
    for (size_t next = 1; parent >= 0; next++) {
        if (next >= closure->count) {
            next = (size_t)parent;
            parent = closure->files[parent].parent;
            depth--;
        } else if (closure->files[next].parent == parent) {
            print_file(query, closure, next, depth++, json);
            text_add(json, "}");
            parent = (int)next;
        }
    }
}

bool load_check_is_audit(const struct policy *policy)
{
    const char *mode = settings_variable("JNIGUARD_MODE");
    return mode ? strcmp(mode, "audit") == 0 : policy_settings(policy)->mode == POLICY_AUDIT;
}

static void print_note(void *findings, const struct finding *warning)
{
    findings_add(findings, remark_of(warning->cause, "%s", memory_text(&warning->message)));
}

void load_check_deny(struct findings *findings, const struct policy *policy, struct finding denial)
{
    denial.weight = FINDING_FAILURE;
    findings_add(findings,
                 finding_with_prefix(denial, "%s",
                                     load_check_is_audit(policy) ? "audit mode, otherwise " : ""));
}

/* Prints the policy's verdict. `alias` is the path as the user gave it, or NULL in an APK. */
static void print_verdict(struct findings *findings, struct judge_query query, const char *alias,
                          struct closure *closure)
{
    query.alias = alias;
    if (!closure->files->path)
        return;
    if (!query.policy) {
        console_line(STYLE_PLAIN, "  allowed: there is no policy");
        return;
    }
    struct finding denial = {0};
    struct judge_verdict verdict = judge_closure(&query, closure, DENIED_IN_TIME, &denial);
    if (verdict.no_library == closure->files)
        return;
    add_verdict(&findings->libraries, verdict);
    if (verdict.denied) {
        load_check_deny(findings, query.policy, denial);
        return;
    }
    console_print(STYLE_GOOD, "  allowed");
    console_line(STYLE_PLAIN, "%s%s", verdict.rule ? " by " : "", verdict.rule ? verdict.rule : "");
    judge_writable_directories(&query, closure, (struct finding_sink){print_note, findings});
}

/* Finds the JVM, and reports if the policy would deny one of the loads that start it. */
static void require_jvm(struct load_check *check)
{
    struct jvm_model *jvm = &check->jvm;
    if (jvm->startup)
        return;
    jvm_model_init(jvm);
    check->query.vm_directory = jvm->directory;
    if (!jvm->directory)
        console_warn("found no JVM, so its libraries count as missing; set JAVA_HOME");
    const struct policy *policy = check->query.policy;
    const struct judge_query by_vm = {policy, check->query.policy_path, .by_vm = true,
                                      .vm_directory = jvm->directory};
    bool jvm_only = policy && policy_settings(policy)->jvm_only;
    struct finding denial = {0};
    for (size_t i = jvm_only ? jvm->global_count : jvm->launcher_count;
         i < jvm->startup_count && !denial.cause; i++)
        judge_closure(&by_vm, &jvm->startup[i], DENIED_IN_TIME, &denial);
    if (denial.cause)
        load_check_deny(check->findings, policy,
                        finding_with_prefix(denial, "the JVM cannot start: "));
}

void load_check_verdict(struct load_check *check, const char *path)
{
    struct closure closure;
    require_jvm(check);
    jvm_model_resolve(&check->jvm, path, &closure);
    console_line(STYLE_STRONG, "policy for %s:", path);
    print_verdict(check->findings, check->query, path, &closure);
    closure_free(&closure);
}

void load_check_library(struct load_check *check, const char *path)
{
    struct findings *findings = check->findings;
    require_jvm(check);
    if (access(path, R_OK) != 0) {
        const char *hint = strchr(path, '/') ? "" : "; jniguard which finds a library by its name";
        findings_add(findings,
                     failure_of("unreadable", "cannot read %s: %s%s", path, strerror(errno), hint));
        return;
    }
    struct closure closure;
    jvm_model_resolve(&check->jvm, path, &closure);
    findings->library_path = closure.files->path ? closure.files->path : path;
    console_line(STYLE_STRONG, "%s", findings->library_path);
    json_out_open(&findings->libraries, NULL, "{");
    json_out_path(&findings->libraries, findings->library_path);

    unsigned faults = findings->all_faults;
    print_verdict(findings, check->query, path, &closure);
    jvm_model_diagnose(&check->jvm, &closure, findings);
    if (findings->all_faults == faults)
        console_line(STYLE_GOOD, "  no faults in its files");

    if (closure.count > 1)
        console_line(STYLE_PLAIN, "  needs");
    json_out_open(&findings->libraries, "dependencies", "[");
    print_dependencies(&check->query, &closure, &findings->libraries);
    text_add(&findings->libraries, "]}");
    findings->library_path = NULL;
    closure_free(&closure);
}

void load_check_installed(struct load_check *check, const char *apk, const char *entry,
                          const char *digest)
{
    AUTO_FREE char *place = memory_require(path_normalize(apk));
    AUTO_FREE char *path = memory_format("%s!/%s", place, entry);
    struct closure_file file = {CLOSURE_NEW, -1, path, path, path};
    struct judge_query query = check->query;
    query.android = true;
    memcpy(file.digest, digest, sizeof file.digest);
    console_line(STYLE_STRONG, "policy for %s:", path);
    print_verdict(check->findings, query, NULL, &(struct closure){&file, 1});
}
