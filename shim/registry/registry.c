#include "shim/registry/registry.h"

#include <jni.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/string_util.h"
#include "lib/base/struct_copy.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"

/* All entries, oldest first, and the NULL pointer that ends the list. */
static struct registry_entry *entries;
static struct registry_entry **end_of_entries = &entries;
/* The same entries by key, because a diagnosis looks up every mapped library. */
static struct table entries_by_key;

static uint64_t hash_of(const struct registry_key *key)
{
    return table_hash_number(key->file.inode ^ table_hash_number(key->file.offset));
}

static bool has_failed(const struct registry_entry *entry)
{
    return entry->onload >= ONLOAD_JNI_ERR;
}

struct registry_entry *registry_retain(struct registry_entry *entry)
{
    if (entry)
        entry->references++;
    return entry;
}

void registry_release(struct registry_entry *entry)
{
    if (entry && --entry->references == 0) {
        loader_release(entry->facts.owner);
        text_free(&entry->other_names);
        free(entry->registered);
        free(entry);
    }
}

static void set_runner(struct registry_entry *entry, struct thread *thread)
{
    entry->runner = thread;
    entry->runner_fork_depth = lock_fork_depth();
    if (!thread)
        lock_wake_all();
}

static bool was_requested_as(const struct registry_entry *entry, const char *name)
{
    EACH_STRING (other, entry->other_names.data)
        if (equals(other, name))
            return true;
    return equals(entry->facts.requested, name);
}

void registry_end(struct registry_entry *entry)
{
    HOLD_LOCK;
    struct registry_entry **link = &entries;
    while (*link && *link != entry)
        link = &(*link)->next;
    if (!*link)
        return; /* survives_fork has removed the entry already. */
    *link = entry->next;
    if (!*link)
        end_of_entries = link;
    table_remove(&entries_by_key, &entry->by_key);
    entry->handle = NULL;
    set_runner(entry, NULL);
    registry_release(entry);
}

/*
 * Repairs an entry whose runner was left behind by fork. An interrupted JNI_OnLoad counts as
 * failed. An interrupted dlopen or dlclose removes the entry, and the function returns false.
 */
static bool survives_fork(struct registry_entry *entry)
{
    if (!entry->runner || entry->runner_fork_depth == lock_fork_depth() ||
        entry->runner == lock_forking_thread())
        return true;
    set_runner(entry, NULL);
    if (entry->onload == ONLOAD_RUNNING)
        entry->onload = ONLOAD_INTERRUPTED;
    if (entry->handle && entry->handles > 0)
        return true;
    registry_end(entry);
    return false;
}

/* Returns the entry that belongs to `owner`, or else the older one. `best` may be NULL. */
static struct registry_entry *prefer(struct registry_entry *best, struct registry_entry *entry,
                                     const struct loader *owner)
{
    if (!best || (entry->facts.owner == owner) != (best->facts.owner == owner))
        return best && best->facts.owner == owner ? best : entry;
    return entry->facts.load_id < best->facts.load_id ? entry : best;
}

static struct registry_entry *find(const struct registry_key *key, const struct loader *owner)
{
    struct registry_entry *best = NULL;
    for (struct table_node *node = table_first(&entries_by_key, hash_of(key)); node;) {
        struct registry_entry *entry = CONTAINER_OF(node, struct registry_entry, by_key);
        node = table_next(node); /* Advance first, because survives_fork may remove the entry. */
        if (file_id_equal(&entry->facts.key.file, &key->file) &&
            entry->facts.key.namespace_id == key->namespace_id && survives_fork(entry))
            best = prefer(best, entry, owner);
    }
    return best;
}

/*
 * Sleeps until some entry changes. Returns false at once if waiting could deadlock: the caller is
 * inside a constructor and holds the linker's lock, or is itself the entry's runner, or the runner
 * is waiting for the caller through a chain of other threads.
 */
static bool wait_for(struct registry_entry *entry)
{
    struct thread *self = thread_self();
    for (const struct registry_entry *link = entry; link && link->runner;
         link = link->runner->waiting_for) {
        if (link->runner == self)
            return false;
        if (link->runner_fork_depth != lock_fork_depth())
            break;
    }
    if (self->linker_depth > 0)
        return false;
    self->waiting_for = registry_retain(entry);
    bool waited = lock_wait();
    self->waiting_for = NULL;
    registry_release(entry);
    return waited;
}

/* Returns the library's entry, or NULL, after waiting for another thread that is busy with it. */
static struct registry_entry *find_and_wait(const struct registry_facts *facts, unsigned options)
{
    for (;;) {
        struct registry_entry *entry = find(&facts->key, facts->owner);
        if (entry && entry->handles == 0) {
            /* A closed entry is removed as soon as its `unload` record has been written. */
            if (!lock_wait())
                return NULL;
        } else if (!entry || !entry->runner || entry->facts.owner != facts->owner ||
                   !(options & REGISTRY_WAITS) || !wait_for(entry)) {
            return entry;
        }
    }
}

struct registry_claim registry_claim(const struct registry_facts *facts, struct thread *thread,
                                     unsigned options)
{
    struct registry_claim claim = {REGISTRY_UNCLAIMED};
    struct registry_entry model = {*facts, .references = 1};
    struct registry_entry *fresh =
        STRUCT_COPY(model, &model.facts.path, &model.facts.requested, &model.facts.class_name);
    if (!fresh)
        return claim;
    loader_retain(facts->owner);

    HOLD_LOCK;
    struct registry_entry *found = find_and_wait(facts, options);
    if (found && found->facts.owner == facts->owner) {
        bool refused = has_failed(found) && options & REGISTRY_REFUSES_FAILED;
        claim.answer = refused ? REGISTRY_FAILED_BEFORE : REGISTRY_REPEAT;
        claim.entry = refused ? NULL : registry_retain(found);
        /* Keep the name, because the VM answers a repeat of that name without calling dlopen. */
        if (facts->requested[0] && !was_requested_as(found, facts->requested))
            text_add_bytes(&found->other_names, facts->requested, strlen(facts->requested) + 1);
    } else {
        claim.answer = REGISTRY_NEW;
        claim.conflicting = registry_retain(found);
        if (!found || !(options & REGISTRY_REFUSES_CONFLICTS)) {
            claim.entry = registry_retain(fresh);
            set_runner(fresh, thread);
            *end_of_entries = registry_retain(fresh);
            end_of_entries = &fresh->next;
            table_insert(&entries_by_key, &fresh->by_key, hash_of(&facts->key));
        }
    }
    if (claim.entry)
        claim.entry->handles++;
    registry_release(fresh);
    return claim;
}

void registry_release_claim(struct registry_claim *claim)
{
    registry_release(claim->entry);
    registry_release(claim->conflicting);
    *claim = (struct registry_claim){REGISTRY_UNCLAIMED};
}

void registry_opened(struct registry_entry *entry, void *handle)
{
    if (!entry)
        return;
    HOLD_LOCK;
    if (!handle && --entry->handles == 0)
        registry_end(entry);
    else if (!entry->handle)
        entry->handle = handle;
}

void registry_skip_onload(struct registry_entry *entry, const struct thread *thread)
{
    HOLD_LOCK;
    if (entry->runner == thread && entry->onload != ONLOAD_RUNNING && entry->handles > 0)
        set_runner(entry, NULL);
}

bool registry_onload_begin(struct registry_entry *entry, bool once, int32_t *returned)
{
    HOLD_LOCK;
    while (once && entry->onload == ONLOAD_RUNNING && survives_fork(entry) && entry->runner &&
           wait_for(entry))
        continue;
    bool runs = !once || entry->onload == ONLOAD_NOT_RUN;
    if (runs) {
        entry->onload = ONLOAD_RUNNING;
        entry->onload_runs++;
        set_runner(entry, thread_self());
    } else if (entry->onload == ONLOAD_OK) {
        *returned = entry->returned;
    } else {
        /* A load from inside the library's own JNI_OnLoad succeeds at once. */
        *returned = has_failed(entry) ? JNI_ERR : JNI_VERSION_1_6;
    }
    return runs;
}

void registry_onload_end(struct registry_entry *entry, enum onload_result result, int32_t returned)
{
    HOLD_LOCK;
    entry->onload = result;
    entry->returned = returned;
    set_runner(entry, NULL);
}

static bool has_handle(const struct registry_entry *entry, const void *handle)
{
    return handle && entry->handle == handle && entry->handles > 0;
}

static unsigned own_pending_closes(const struct registry_entry *entry)
{
    return entry->unloader == thread_self() ? entry->pending_closes : 0;
}

bool registry_note_onunload_lookup(void *handle)
{
    HOLD_LOCK;
    struct registry_entry *entry = entries;
    while (entry && (!has_handle(entry, handle) || own_pending_closes(entry) >= entry->handles))
        entry = entry->next;
    if (!entry)
        return true;
    entry->pending_closes = own_pending_closes(entry) + 1;
    entry->unloader = thread_self();
    unsigned remaining = entry->handles - entry->pending_closes;
    return remaining == 0 || remaining < entry->onload_runs;
}

struct registry_entry *registry_close(void *handle, unsigned opens, struct registry_entry *failing)
{
    HOLD_LOCK;
    /* Several entries share a handle if a conflict was allowed, as in audit mode. */
    struct registry_entry *entry = NULL;
    unsigned vm_opens = 0;
    for (struct registry_entry *other = entries; other; other = other->next) {
        if (!has_handle(other, handle))
            continue;
        vm_opens += other->handles;
        if (!entry || (own_pending_closes(other) > 0 && own_pending_closes(entry) == 0))
            entry = other;
    }
    if (failing && has_handle(failing, handle))
        entry = failing;
    if (entry && own_pending_closes(entry) > 0)
        entry->pending_closes--;
    else if (!entry || (!failing && (entry->facts.looks_up_onunload || opens > vm_opens)))
        return NULL; /* The dlclose pairs with a plain dlopen. */
    if (--entry->handles > 0)
        return NULL;
    set_runner(entry, thread_self());
    return entry;
}

struct registry_entry *registry_find(const struct registry_key *key, const struct loader *owner)
{
    HOLD_LOCK;
    return registry_retain(find(key, owner));
}

struct registry_entry *registry_find_requested(const char *requested, const struct loader *owner)
{
    HOLD_LOCK;
    struct registry_entry *best = NULL;
    for (struct registry_entry *entry = entries; entry; entry = entry->next)
        if (was_requested_as(entry, requested))
            best = prefer(best, entry, owner);
    return registry_retain(best);
}

void registry_each(void (*visit)(void *, const struct registry_entry *), void *context)
{
    HOLD_LOCK;
    for (const struct registry_entry *entry = entries; entry; entry = entry->next)
        visit(context, entry);
}

struct registry_entry **registry_list(bool with_vm_and_system)
{
    HOLD_LOCK;
    struct registry_entry **list = calloc(entries_by_key.count + 1, sizeof(void *));
    size_t count = 0;
    for (struct registry_entry *entry = entries; list && entry; entry = entry->next)
        if (with_vm_and_system || !entry->facts.is_vm_or_system)
            list[count++] = registry_retain(entry);
    return list;
}

struct finding registry_explain_conflict(const char *path, const struct loader *requester,
                                         const struct registry_facts *owned, struct holder holder)
{
    struct ownership known = {path, loader_label(NULL)};
    if (owned)
        known = (struct ownership){owned->path, loader_label(owned->owner), owned->class_name,
                                   owned->loaded_at, holder};
    return diagnose_conflict(path, loader_label(requester), &known);
}

const char *registry_onload_name(enum onload_result result)
{
    static const char names[][12] = {"not_run", "running",     "ok",        "absent",
                                     "jni_err", "bad_version", "exception", "interrupted"};
    return names[result];
}
