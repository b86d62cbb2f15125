#include "shim/load/claim.h"

#include "shim/linker/view.h"
#include "shim/load/onload.h"
#include "shim/process/clock.h"
#include "shim/process/lock.h"
#include "shim/registry/conflict.h"

static unsigned claim_options(const struct load *load)
{
    if (load->rules.audit)
        return 0;
    return REGISTRY_REFUSES_FAILED | (request_may_wait(load->request) ? REGISTRY_WAITS : 0) |
           (load->rules.one_loader == POLICY_ENFORCE ? REGISTRY_REFUSES_CONFLICTS : 0);
}

static struct registry_key key_of(const struct load *load)
{
    const struct file_id *id = &load_file(load)->id;
    /* Such a mapping is the load's alone. No real namespace has a negative number. */
    if (load->call.maps_anew)
        return (struct registry_key){*id, -(intptr_t)load->record.id};
    lock_take();
    struct registry_key key = {*id, view_space_of(&load->call, id)};
    lock_release();
    return key;
}

/* A load that cannot be registered goes ahead, unless that might give a library a second owner. */
static void refuse_if_owned(struct load *load, const char *reason)
{
    struct registry_key key = key_of(load);
    struct registry_entry *owned = registry_find(&key, NULL);
    if (owned && load->rules.one_loader == POLICY_ENFORCE) {
        text_addf(&load->message,
                  "cannot tell whether this loader is the one that owns %s: %s; try again when the "
                  "process has recovered",
                  load_file(load)->path, reason);
        load_refuse(load, "failed", "unknown");
    }
    registry_drop(owned);
}

void load_claim(struct load *load)
{
    const struct closure_file *file = load_file(load);
    struct request *request = load->request;
    if (load->record.result || !file || !load->question.jni)
        return;
    if (!request || !request->loader) {
        refuse_if_owned(load, "it could not be read");
        return;
    }
    struct registry_facts facts = {
        .key = key_of(load),
        .stamp = file->stamp,
        .path = file->path,
        .requested = request->name ? request->name : load->call.name,
        .class_name = request->class_name,
        .owner = request->loader,
        .load_id = load->record.id,
        .loaded_at = clock_wall(),
        .closes_are_announced = request->host == REQUEST_HOTSPOT,
        .quiet = load->record.quiet,
    };
    load->claim = registry_claim(&facts, request->thread, claim_options(load));
    request->entry = registry_hold(load->claim.entry);

    if (load->claim.answer == REGISTRY_CONFLICT && load->rules.one_loader != POLICY_OFF) {
        load->record.rival = &load->claim.rival->facts;
        if (!load->record.would)
            conflict_explain(&load->message, file->path, request->loader, load->record.rival);
        load_object_to(load, "conflict", !load->claim.entry);
    } else if (load->claim.answer == REGISTRY_FAILED_BEFORE) {
        onload_explain_failed_before(&load->message, file->path);
        load_refuse(load, "failed", "onload_failed_before");
    } else if (load->claim.answer == REGISTRY_NO_MEMORY) {
        refuse_if_owned(load, "out of memory");
    }
}

void load_claim_again(struct load *load)
{
    if (load->claim.entry) {
        registry_opened(load->claim.entry, NULL);
        registry_drop(load->request->entry);
        load->request->entry = NULL;
    }
    registry_drop(load->claim.entry);
    registry_drop(load->claim.rival);
    load->claim = (struct registry_claim){0};
    load->record.rival = NULL;
    load_claim(load);
}
