#include "shim/load/claim.h"

#include "lib/base/clock.h"
#include "shim/linker/namespace.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/vm/hotspot/holders.h"

/* Audit mode must not change behaviour, so it neither waits nor refuses. */
static unsigned options_of(const struct rules *rules, const struct request *request)
{
    if (rules->audit)
        return 0;
    return REGISTRY_REFUSES_FAILED | (request_may_wait(request) ? REGISTRY_WAITS : 0) |
           (rules->one_loader == POLICY_ENFORCE ? REGISTRY_REFUSES_CONFLICTS : 0);
}

static struct registry_key key_of(const struct open_call *call, const struct file_id *id,
                                  uint64_t load_id)
{
    /* A forced new mapping belongs to its load alone, so give it a negative, unique namespace. */
    if (call->forces_mapping)
        return (struct registry_key){*id, -(intptr_t)load_id};
    HOLD_LOCK;
    return (struct registry_key){*id, namespace_of_file(call, id)};
}

struct registry_claim claim_file(const struct open_call *call, struct request *request,
                                 const struct closure_file *file, const struct rules *rules,
                                 const struct trace_load *load, struct finding *refusal)
{
    struct registry_claim claim = {.answer = REGISTRY_NO_MEMORY};
    struct registry_key key = key_of(call, &file->id, load->id);
    struct loader *loader = request ? request->loader : NULL;
    if (loader) {
        struct registry_facts facts = {
            .key = key,
            .stamp = file->stamp,
            .path = file->path,
            .requested = request->name ? request->name : call->name,
            .class_name = request->class_name,
            .owner = loader,
            .load_id = load->id,
            .loaded_at = clock_realtime_ns(),
            .looks_up_onunload = request->host == REQUEST_HOTSPOT,
            .is_vm_or_system = load->is_vm_or_system,
        };
        claim = registry_claim(&facts, request->thread, options_of(rules, request));
        request->entry = registry_retain(claim.entry);
    }
    if (claim.answer == REGISTRY_CONFLICT && rules->one_loader != POLICY_OFF) {
        const struct registry_facts *owned = &claim.conflicting->facts;
        bool may_call_java =
            request && request->host == REQUEST_HOTSPOT && request->thread == thread_self();
        *refusal =
            registry_explain_conflict(file->path, loader, owned,
                                      holders_of_owner(may_call_java ? request->env : NULL, owned));
    } else if (claim.answer == REGISTRY_FAILED_BEFORE) {
        *refusal = diagnose_failed_before(file->path);
    } else if (claim.answer == REGISTRY_NO_MEMORY && rules->one_loader == POLICY_ENFORCE) {
        /* A load with an unknown loader goes ahead unregistered, unless the file has an owner. */
        struct registry_entry *owned = registry_find(&key, NULL);
        if (owned)
            *refusal = diagnose_unknown_requester(file->path, loader);
        registry_release(owned);
    }
    return claim;
}

void claim_undo(struct registry_claim *claim, struct request *request)
{
    if (claim->entry) {
        registry_opened(claim->entry, NULL);
        registry_release(request->entry);
        request->entry = NULL;
    }
    registry_release(claim->entry);
    registry_release(claim->conflicting);
    *claim = (struct registry_claim){0};
}
