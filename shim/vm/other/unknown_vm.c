#include "shim/vm/other/unknown_vm.h"

#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/rules/rules.h"
#include "shim/vm/common/request.h"
#include "shim/vm/hotspot/installation.h"

static struct judge_verdict judge_mapped(const struct judge_case *question,
                                         const struct handle_info *handle_info,
                                         struct finding *denial)
{
    /* The opening's handle keeps the object, and so the strings of its sighting, alive. */
    lock_take();
    const struct mapped_object *object = mapped_by_dynamic(handle_info->dynamic);
    struct sighting seen =
        object ? mapped_sighting(object) : (struct sighting){.image.dynamic = handle_info->dynamic};
    lock_release();
    struct closure_file file = {.state = CLOSURE_MAPPED,
                                .parent = -1,
                                .path = (char *)handle_info->path,
                                .id = seen.id,
                                .stamp = seen.stamp,
                                .refused = seen.refused};
    struct judge_verdict verdict = judge_file(
        question, &(struct closure){.files = &file, .count = 1}, 0, DENIED_AT_ONLOAD, denial);
    if (!verdict.denied && file.pin && !identity_is_file(&seen, &file)) {
        *denial = diagnose_swap(file.path, NULL);
        verdict = (struct judge_verdict){.denied = true};
    }
    file.path = NULL;
    closure_file_free(&file);
    return verdict;
}

bool unknown_vm_must_refuse(const struct handle_info *handle_info)
{
    struct rules rules = rules_get(NULL);
    if (handle_info->entry || !handle_info->path || !rules.policy ||
        !policy_settings(rules.policy)->jni_only)
        return false;

    struct judge_case question = {
        .policy = rules.policy,
        .policy_path = rules.path,
        .jni = true,
        .android = linker_is_android,
        .vm_directory = installation_directory(NULL),
    };
    struct finding denial = {0};
    struct judge_verdict verdict = judge_mapped(&question, handle_info, &denial);
    if (!verdict.denied)
        return false;
    struct trace_load load = {.requested = handle_info->path,
                              .path = handle_info->path,
                              .result = "already_loaded",
                              .rule = verdict.rule};
    trace_load_add_finding(&load, denial, !rules.audit);
    request_record(&load, NO_FINDING, 0);
    return !rules.audit;
}
