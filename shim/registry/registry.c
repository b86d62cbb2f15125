#include "shim/registry/registry.h"

#include <jni.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/block.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"

static struct {
    struct table by_key;
    struct table by_handle;
    struct table by_request;
    struct registry_entry *oldest;
    struct registry_entry *newest;
} registry;

static uint64_t hash_of_key(const struct registry_key *key)
{
    return table_hash_number(key->file.inode ^ table_hash_number(key->file.offset));
}

static uint64_t hash_of_handle(const void *handle)
{
    return table_hash_number((uintptr_t)handle);
}

static bool has_failed(const struct registry_entry *entry)
{
    return entry->onload >= ONLOAD_JNI_ERR;
}

struct registry_entry *registry_hold(struct registry_entry *entry)
{
    if (entry) {
        HOLD_LOCK;
        entry->references++;
    }
    return entry;
}

void registry_drop(struct registry_entry *entry)
{
    if (!entry)
        return;
    lock_take();
    bool last = --entry->references == 0;
    lock_release();
    if (last) {
        loader_drop(entry->facts.owner);
        free(entry->registered);
        free(entry);
    }
}

static struct registry_entry *entry_new(const struct registry_facts *facts)
{
    bool one_spelling = strcmp(facts->path, facts->requested) == 0;
    struct registry_entry model = {*facts, .references = 1};
    if (one_spelling)
        model.facts.requested = NULL;
    struct registry_entry *entry =
        BLOCK_OF(model, &model.facts.path, &model.facts.requested, &model.facts.class_name);
    if (!entry)
        return NULL;
    if (one_spelling)
        entry->facts.requested = entry->facts.path;
    loader_hold(facts->owner);
    return entry;
}

static void set_runner(struct registry_entry *entry, struct thread *thread)
{
    entry->runner = thread;
    entry->runner_fork_depth = lock_fork_depth();
    if (!thread)
        lock_wake_all();
}

static void list_spelling(struct registry_spelling *spelling)
{
    table_insert(&registry.by_request, &spelling->node, table_hash_string(spelling->text));
}

/* Without memory it is lost, and a repeat that the VM answers alone is recorded with no path. */
static void add_spelling(struct registry_entry *entry, const char *text)
{
    struct registry_spelling *last = &entry->spelling;
    while (strcmp(last->text, text) != 0 && last->next)
        last = last->next;
    struct registry_spelling model = {.entry = entry, .text = text};
    if (strcmp(last->text, text) != 0 && (last->next = BLOCK_OF(model, &model.text)))
        list_spelling(last->next);
}

static void forget_spellings(struct registry_entry *entry)
{
    table_remove(&registry.by_request, &entry->spelling.node);
    for (struct registry_spelling *other; (other = entry->spelling.next); free(other)) {
        entry->spelling.next = other->next;
        table_remove(&registry.by_request, &other->node);
    }
}

static void enter(struct registry_entry *entry)
{
    entry->references++;
    entry->previous = registry.newest;
    *(registry.newest ? &registry.newest->next : &registry.oldest) = entry;
    registry.newest = entry;
    table_insert(&registry.by_key, &entry->by_key, hash_of_key(&entry->facts.key));
    entry->spelling = (struct registry_spelling){.entry = entry, .text = entry->facts.requested};
    list_spelling(&entry->spelling);
}

/* Leaves the registry's reference for the caller to drop. */
static void leave(struct registry_entry *entry)
{
    *(entry->previous ? &entry->previous->next : &registry.oldest) = entry->next;
    *(entry->next ? &entry->next->previous : &registry.newest) = entry->previous;
    table_remove(&registry.by_key, &entry->by_key);
    forget_spellings(entry);
    if (entry->handle)
        table_remove(&registry.by_handle, &entry->by_handle);
    entry->handle = NULL;
    set_runner(entry, NULL);
}

/* In a child of fork, only the thread that forked is still at work. False if the entry ends. */
static bool survives_fork(struct registry_entry *entry)
{
    if (!entry->runner || entry->runner_fork_depth == lock_fork_depth() ||
        entry->runner == lock_fork_survivor())
        return true;
    set_runner(entry, NULL);
    if (entry->onload == ONLOAD_RUNNING)
        entry->onload = ONLOAD_INTERRUPTED;
    if (entry->handle && entry->handles > 0)
        return true;
    leave(entry);
    registry_drop(entry);
    return false;
}

static struct registry_entry *better_of(struct registry_entry *best, struct registry_entry *entry,
                                        const struct loader *owner)
{
    if (!best || entry->facts.owner == owner)
        return entry;
    return best->facts.owner != owner && entry->facts.load_id < best->facts.load_id ? entry : best;
}

static struct registry_entry *find_key(const struct registry_key *key, const struct loader *owner)
{
    struct registry_entry *best = NULL;
    struct table_node *node = table_first(&registry.by_key, hash_of_key(key));
    while (node) {
        struct registry_entry *entry = CONTAINER_OF(node, struct registry_entry, by_key);
        node = table_next(node);
        if (file_id_equal(&entry->facts.key.file, &key->file) &&
            entry->facts.key.space == key->space && survives_fork(entry))
            best = better_of(best, entry, owner);
    }
    return best;
}

/*
 * Waits until something changes. False where that could be for ever: this thread may hold the
 * linker's lock, or the entry's runner is this thread or is waiting, through others, for it.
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
    self->waiting_for = registry_hold(entry);
    bool waited = lock_wait();
    self->waiting_for = NULL;
    registry_drop(entry);
    return waited;
}

/* An entry with no handle is on its way out, which takes one write to the trace. */
static struct registry_entry *find_settled(const struct registry_facts *facts, unsigned options)
{
    for (;;) {
        struct registry_entry *entry = find_key(&facts->key, facts->owner);
        if (entry && entry->handles == 0) {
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
    struct registry_claim claim = {.answer = REGISTRY_NO_MEMORY};
    struct registry_entry *fresh = entry_new(facts);
    if (!fresh)
        return claim;

    lock_take();
    struct registry_entry *found = find_settled(facts, options);
    if (found && found->facts.owner == facts->owner) {
        bool refused = has_failed(found) && options & REGISTRY_REFUSES_FAILED;
        claim.answer = refused ? REGISTRY_FAILED_BEFORE : REGISTRY_REPEAT;
        claim.entry = refused ? NULL : registry_hold(found);
        add_spelling(found, facts->requested);
    } else {
        claim.answer = found ? REGISTRY_CONFLICT : REGISTRY_NEW;
        claim.conflicting = registry_hold(found);
        if (!found || !(options & REGISTRY_REFUSES_CONFLICTS)) {
            claim.entry = registry_hold(fresh);
            set_runner(fresh, thread);
            enter(fresh);
        }
    }
    if (claim.entry)
        claim.entry->handles++;
    lock_release();
    registry_drop(fresh);
    return claim;
}

void registry_opened(struct registry_entry *entry, void *handle)
{
    HOLD_LOCK;
    if (!handle && --entry->handles == 0) {
        leave(entry);
        registry_drop(entry);
    } else if (handle && !entry->handle) {
        entry->handle = handle;
        table_insert(&registry.by_handle, &entry->by_handle, hash_of_handle(handle));
    }
}

void registry_stand_down(struct registry_entry *entry, const struct thread *thread)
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

static unsigned announced_here(const struct registry_entry *entry)
{
    return entry->unloader == thread_self() ? entry->announced : 0;
}

/* Of the entries that have a handle open, the oldest of each kind. */
struct handle_use {
    struct registry_entry *oldest;
    struct registry_entry *announced;
    struct registry_entry *unannounced;
    unsigned handles; /* of all */
};

static struct handle_use use_of(const void *handle)
{
    struct handle_use use = {0};
    EACH_WITH_HASH (struct registry_entry, entry, by_handle, &registry.by_handle,
                    hash_of_handle(handle)) {
        if (entry->handle != handle || entry->handles == 0)
            continue;
        use.oldest = better_of(use.oldest, entry, NULL);
        if (announced_here(entry) > 0)
            use.announced = better_of(use.announced, entry, NULL);
        if (announced_here(entry) < entry->handles)
            use.unannounced = better_of(use.unannounced, entry, NULL);
        use.handles += entry->handles;
    }
    return use;
}

bool registry_announce_close(void *handle)
{
    HOLD_LOCK;
    struct registry_entry *entry = use_of(handle).unannounced;
    bool owed = true;
    if (entry) {
        entry->announced = announced_here(entry) + 1;
        entry->unloader = thread_self();
        unsigned left = entry->handles - entry->announced;
        owed = left == 0 || left < entry->onload_runs;
    }
    return owed;
}

struct registry_entry *registry_close(void *handle, unsigned opens, struct registry_entry *failing)
{
    HOLD_LOCK;
    struct handle_use use = use_of(handle);
    struct registry_entry *entry = use.announced ? use.announced : use.oldest;
    if (failing && failing->handle == handle && failing->handles > 0)
        entry = failing;
    if (entry && announced_here(entry) > 0)
        entry->announced--;
    else if (entry && !failing && (entry->facts.closes_are_announced || opens > use.handles))
        entry = NULL;
    bool last = entry && --entry->handles == 0;
    if (last)
        set_runner(entry, thread_self());
    return last ? entry : NULL;
}

void registry_end(struct registry_entry *entry)
{
    lock_take();
    leave(entry);
    lock_release();
    registry_drop(entry);
}

struct registry_entry *registry_find(const struct registry_key *key, const struct loader *owner)
{
    HOLD_LOCK;
    return registry_hold(find_key(key, owner));
}

struct registry_entry *registry_find_requested(const char *requested, const struct loader *owner)
{
    struct registry_entry *best = NULL;
    HOLD_LOCK;
    EACH_WITH_HASH (struct registry_spelling, spelling, node, &registry.by_request,
                    table_hash_string(requested))
        if (strcmp(spelling->text, requested) == 0)
            best = better_of(best, spelling->entry, owner);
    return registry_hold(best);
}

void registry_each(void (*visit)(void *, const struct registry_entry *), void *context)
{
    HOLD_LOCK;
    for (const struct registry_entry *entry = registry.oldest; entry; entry = entry->next)
        visit(context, entry);
}

struct finding registry_explain_conflict(const char *path, const struct loader *requester,
                                         const struct registry_facts *owned)
{
    struct ownership known = {path, loader_label(NULL)};
    if (owned)
        known = (struct ownership){owned->path, loader_label(owned->owner), owned->class_name,
                                   owned->loaded_at};
    return diagnose_conflict(path, loader_label(requester), &known);
}

const char *registry_onload_name(enum onload_result result)
{
    static const char names[][12] = {"not_run", "running",     "ok",        "absent",
                                     "jni_err", "bad_version", "exception", "interrupted"};
    return names[result];
}
