#include "shim/load/claim.h"

#include "lib/base/clock.h"
#include "shim/linker/view.h"
#include "shim/process/lock.h"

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
    /* Such a mapping is the load's alone. No real namespace has a negative number. */
    if (call->maps_anew)
        return (struct registry_key){*id, -(intptr_t)load_id};
    HOLD_LOCK;
    return (struct registry_key){*id, view_space_of(call, id)};
}

struct claim claim_file(const struct open_call *call, struct request *request,
                        const struct closure_file *file, const struct rules *rules,
                        uint64_t load_id, bool quiet)
{
    struct claim claim = {.held.answer = REGISTRY_NO_MEMORY};
    struct registry_key key = key_of(call, &file->id, load_id);
    struct loader *loader = request ? request->loader : NULL;
    if (loader) {
        struct registry_facts facts = {
            .key = key,
            .stamp = file->stamp,
            .path = file->path,
            .requested = request->name ? request->name : call->name,
            .class_name = request->class_name,
            .owner = loader,
            .load_id = load_id,
            .loaded_at = clock_wall(),
            .closes_are_announced = request->host == REQUEST_HOTSPOT,
            .quiet = quiet,
        };
        claim.held = registry_claim(&facts, request->thread, options_of(rules, request));
        request->entry = registry_hold(claim.held.entry);
    }
    if (claim.held.answer == REGISTRY_CONFLICT && rules->one_loader != POLICY_OFF) {
        claim.objection =
            registry_explain_conflict(file->path, loader, &claim.held.conflicting->facts);
    } else if (claim.held.answer == REGISTRY_FAILED_BEFORE) {
        claim.objection = diagnose_failed_before(file->path);
    } else if (claim.held.answer == REGISTRY_NO_MEMORY && rules->one_loader == POLICY_ENFORCE) {
        /* It goes ahead unregistered, unless that might give a library a second owner. */
        struct registry_entry *owned = registry_find(&key, NULL);
        if (owned)
            claim.objection = diagnose_unknown_requester(file->path, loader);
        registry_drop(owned);
    }
    return claim;
}

void claim_undo(struct registry_claim *held, struct request *request)
{
    if (held->entry) {
        registry_opened(held->entry, NULL);
        registry_drop(request->entry);
        request->entry = NULL;
    }
    registry_drop(held->entry);
    registry_drop(held->conflicting);
    *held = (struct registry_claim){0};
}
