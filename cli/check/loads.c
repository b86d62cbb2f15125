#include "cli/check/loads.h"

#include "cli/check/examine.h"
#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/formats/json_out.h"

enum {
    DEEPEST_INDENT = 32
};

static void add_verdict(struct text *json, struct judge_verdict verdict)
{
    json_out_string(json, "verdict", verdict.denied ? "denied" : "allowed");
    json_out_string(json, "rule", verdict.rule);
}

/* It leaves its JSON object open. */
static void print_file(const struct judge_case *load, struct closure *closure, size_t index,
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
        if (!verdict.no_library) {
            console_print(verdict.denied ? STYLE_BAD : STYLE_FAINT, " (%s: %s)",
                          verdict.denied ? "denied" : "allowed",
                          verdict.rule ? verdict.rule : "no rule");
            add_verdict(json, verdict);
        }
    }
    console_end_line();
}

/* Depth first, without recursion. A file that several need stands under the first of them. */
static void print_dependencies(const struct judge_case *load, struct closure *closure,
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
            print_file(load, closure, next, depth++, json);
            text_add(json, "}");
            parent = (int)next;
        }
    }
}

bool loads_are_audited(const struct policy *policy)
{
    const char *mode = settings_variable("JNIGUARD_MODE");
    return mode ? strcmp(mode, "audit") == 0 : policy_settings(policy)->mode == POLICY_AUDIT;
}

static void print_note(void *findings, const struct finding *warning)
{
    findings_add(findings, remark_of(warning->cause, "%s", memory_text(&warning->message)));
}

static void print_denial(struct findings *findings, const struct policy *policy, const char *indent,
                         struct finding denial)
{
    console_line(STYLE_BAD, "%s%s%s", indent, loads_are_audited(policy) ? "audit mode, else " : "",
                 memory_text(&denial.message));
    denial.weight = FINDING_FAILURE;
    findings_add_unprinted(findings, denial);
}

static void print_verdict(struct findings *findings, const struct judge_case *load,
                          struct closure *closure)
{
    if (!load->policy) {
        console_line(STYLE_PLAIN, "  allowed: there is no policy");
        return;
    }
    struct finding denial = {0};
    struct judge_verdict verdict = judge_closure(load, closure, DENIED_IN_TIME, &denial);
    if (verdict.no_library == closure->files)
        return;
    add_verdict(&findings->libraries, verdict);
    if (verdict.denied) {
        print_denial(findings, load->policy, "  ", denial);
        return;
    }
    console_print(STYLE_GOOD, "  allowed");
    console_line(STYLE_PLAIN, "%s%s", verdict.rule ? " by " : "", verdict.rule ? verdict.rule : "");
    judge_writable_directories(load, closure, (struct finding_sink){print_note, findings});
}

/* Starts what is said about a library. Returns the number of faults so far. */
static unsigned introduce(struct findings *findings, const char *path)
{
    console_line(STYLE_STRONG, "%s", path);
    json_out_open(&findings->libraries, NULL, "{");
    json_out_path(&findings->libraries, path);
    findings->subject.path = path;
    return findings->failures + findings->warnings;
}

/* Ends it, and frees its closure. */
static void conclude(struct findings *findings, unsigned faults, const struct judge_case *load,
                     struct closure *closure)
{
    if (findings->failures + findings->warnings == faults)
        console_line(STYLE_GOOD, "  no faults in its files");
    if (closure->count > 1)
        console_line(STYLE_PLAIN, "  needs");
    json_out_open(&findings->libraries, "dependencies", "[");
    print_dependencies(load, closure, &findings->libraries);
    text_add(&findings->libraries, "]}");
    findings->subject.path = NULL;
    closure_free(closure);
}

/* Whether the policy denies one of the loads that start the JVM. */
static void judge_start(struct loads *loads)
{
    const struct jvm *jvm = &loads->jvm;
    const struct policy *policy = loads->load.policy;
    const struct judge_case by_vm = {policy, loads->load.policy_path, .by_vm = true,
                                     .vm_directory = jvm->directory};
    bool jvm_only = policy && policy_settings(policy)->jvm_only;
    struct finding denial = {0};
    for (size_t part = jvm_only ? jvm->global_parts : jvm->launcher_parts;
         part < jvm->parts && !denial.cause; part++)
        judge_closure(&by_vm, &jvm->started[part], DENIED_IN_TIME, &denial);
    if (denial.cause)
        print_denial(loads->findings, policy, "", finding_after(denial, "the JVM cannot start: "));
}

static void imagine_jvm(struct loads *loads)
{
    if (loads->has_jvm)
        return;
    loads->has_jvm = true;
    jvm_imagine(&loads->jvm);
    loads->load.vm_directory = loads->jvm.directory;
    if (!loads->jvm.directory)
        console_warn("found no JVM, so its libraries count as missing; set JAVA_HOME");
    judge_start(loads);
}

static void judge_named(struct loads *loads, const char *path, struct closure *closure)
{
    struct judge_case asked = loads->load;
    asked.alias = path;
    if (closure->files->path)
        print_verdict(loads->findings, &asked, closure);
}

void loads_judge_library(struct loads *loads, const char *path)
{
    struct closure closure;
    imagine_jvm(loads);
    jvm_resolve(&loads->jvm, path, &closure);
    judge_named(loads, path, &closure);
    closure_free(&closure);
}

void loads_check_library(struct loads *loads, const char *path)
{
    imagine_jvm(loads);
    if (access(path, R_OK) != 0) {
        findings_unreadable(loads->findings, "cannot read %s: %s%s", path, strerror(errno),
                            strchr(path, '/') ? ""
                                              : "; jniguard which finds a library by its name");
        return;
    }
    struct closure closure;
    jvm_resolve(&loads->jvm, path, &closure);
    unsigned faults = introduce(loads->findings, closure.files->path ? closure.files->path : path);
    judge_named(loads, path, &closure);
    examine_library(loads->findings, &loads->jvm, &closure);
    conclude(loads->findings, faults, &loads->load, &closure);
}

static void check_entries(struct findings *findings, struct judge_case load, struct apk *apk)
{
    load.android = true;
    apk->needs_digests = load.policy != NULL;
    size_t checked = 0;
    for (struct apk_library *library = apk->libraries; library < apk->libraries + apk->count;
         library++) {
        if (!apk_is_wanted(apk, library))
            continue;
        checked++;
        struct closure closure;
        apk_resolve(apk, library, &closure);
        unsigned faults = introduce(findings, closure.files->path);
        if (load.policy)
            print_verdict(findings, &load, &closure);
        examine_entry(findings, apk->extraction, library, &closure);
        conclude(findings, faults, &load, &closure);
    }
    if (checked == 0 && apk->wanted)
        findings_unreadable(findings, "%s has no library at %s; check the whole APK to list them",
                            apk->path, apk->wanted);
    else if (checked == 0)
        console_line(STYLE_PLAIN, "%s has no native libraries in lib/", apk->path);
}

void loads_check_apk(struct loads *loads, const char *path, const char *installed_as)
{
    struct apk apk;
    if (!apk_open(&apk, path)) {
        findings_unreadable(loads->findings, "cannot read %s: %s", path, strerror(errno));
    } else if (apk.fault) {
        struct finding found =
            failure_of("damaged", "%s is no usable ZIP archive: %s; build or copy it again",
                       apk.path, apk.fault);
        found.path = apk.path;
        console_line(STYLE_BAD, "%s", memory_text(&found.message));
        findings_add_unprinted(loads->findings, found);
    } else {
        if (installed_as) {
            free(apk.path);
            apk.path = memory_need(path_normalize(installed_as));
        }
        check_entries(loads->findings, loads->load, &apk);
    }
    apk_close(&apk);
}

void loads_free(struct loads *loads)
{
    if (loads->has_jvm)
        jvm_free(&loads->jvm);
}
