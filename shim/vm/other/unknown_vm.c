#include "shim/vm/other/unknown_vm.h"

#include "policy/judge.h"
#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/rules/rules.h"
#include "shim/trace/trace.h"
#include "shim/vm/hotspot/installation.h"

/* The opening's handle keeps the object, and so these strings, alive. */
static struct sighting sight(const struct opening *opening)
{
    struct sighting seen = {.image.dynamic = opening->dynamic};
    lock_take();
    const struct mapped_object *object = mapped_by_dynamic(opening->dynamic);
    if (object)
        seen = mapped_sighting(object);
    lock_release();
    return seen;
}

static struct judge_verdict judge_mapped(const struct judge_case *question,
                                         const struct opening *opening, struct text *message)
{
    struct sighting seen = sight(opening);
    struct closure_file file = {.state = CLOSURE_MAPPED,
                                .parent = -1,
                                .path = opening->path,
                                .id = seen.id,
                                .stamp = seen.stamp,
                                .refused = seen.refused};
    struct judge_verdict verdict =
        judge_closure(question, &(struct closure){.files = &file, .count = 1}, message);
    if (!verdict.denied && file.pin && !identity_is_file(&seen, &file)) {
        text_addf(message, "denied %s: what is mapped is not the file that was checked", file.path);
        verdict = (struct judge_verdict){.denied = true};
    }
    file.path = NULL;
    closure_file_free(&file);
    return verdict;
}

bool unknown_vm_must_refuse(const struct opening *opening)
{
    AUTO_TEXT struct text message = {0};
    struct rules rules = rules_get(&message);
    if (opening->entry || !opening->path || !rules.policy ||
        !policy_settings(rules.policy)->jni_only)
        return false;

    struct judge_case question = {
        .policy = rules.policy,
        .policy_path = rules.path,
        .jni = true,
        .android = linker_is_android,
        .vm_directory = installation_directory(NULL),
    };
    struct judge_verdict verdict = judge_mapped(&question, opening, &message);
    if (!verdict.denied)
        return false;
    text_add(&message, ". This VM shows a JNI load only at JNI_OnLoad, after the constructors; "
                       "\"scope\": \"all\" refuses it sooner");
    trace_load(&(struct trace_load){
        .id = trace_next_load_id(),
        .jni = true,
        .requested = opening->path,
        .path = opening->path,
        .result = rules.audit ? "already_loaded" : "denied",
        .would = rules.audit ? "denied" : NULL,
        .rule = verdict.rule,
        .message = text_string(&message),
    });
    return !rules.audit;
}
