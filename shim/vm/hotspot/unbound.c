#include "shim/vm/hotspot/unbound.h"

#include "lib/base/block.h"
#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/registry/recent_failures.h"
#include "shim/trace/trace.h"
#include "shim/vm/common/process_snapshot.h"
#include "shim/vm/hotspot/installation.h"
#include "shim/vm/hotspot/members.h"
#include "shim/vm/hotspot/pending_methods.h"

uint64_t unbound_hash(const char *symbol)
{
    return table_hash_bytes(symbol, jni_short_length(symbol));
}

struct census {
    const struct loader *loader;
    bool loader_owns_libraries;
    const char *path;
    struct registry_entry *entry; /* of that path */
};

static void note_entry(void *context, const struct registry_entry *entry)
{
    struct census *census = context;
    if (entry->facts.owner == census->loader && entry->onload != ONLOAD_RUNNING)
        census->loader_owns_libraries = true;
    if (!census->entry && equals(entry->facts.path, census->path))
        census->entry = registry_hold((struct registry_entry *)entry);
}

/* A program may call an unbound method in a loop, and the search reads every loaded symbol. */
struct answer {
    uint64_t key;
    uint64_t found_at;
    const char *path;
    const char *message;
};

enum {
    ANSWER_LASTS_NS = 1000000000
};

static struct answer *answers[8];

static struct answer *copy_of(struct answer answer)
{
    return BLOCK_OF(answer, &answer.path, &answer.message);
}

static struct answer *recall(uint64_t key)
{
    HOLD_LOCK;
    const struct answer *known = answers[key % COUNT_OF(answers)];
    return known && known->key == key && clock_elapsed() - known->found_at < ANSWER_LASTS_NS
               ? copy_of(*known)
               : NULL;
}

static struct answer *work_out(JNIEnv *env, jclass type, const struct hotspot_frame *frame,
                               const struct loader *loader, uint64_t key)
{
    AUTO_FREE char *source = members_source(env, type);
    AUTO_FREE char *unregistered = recent_failures_find(loader, frame->class_name);
    AUTO_FREE char *failed_load = recent_failures_find(loader, NULL);
    AUTO_SNAPSHOT struct process_snapshot snapshot = {0};
    process_snapshot_read_properties(env);
    AUTO_FINDING struct finding found =
        diagnose_unbound(&(struct unbound_method){frame->class_name, frame->method, loader->label,
                                                  source, unregistered, failed_load},
                         process_snapshot_take(&snapshot, installation_directory(NULL)));
    struct answer answer = {key, clock_elapsed(), found.path, text_string(&found.message)};
    HOLD_LOCK;
    free(answers[key % COUNT_OF(answers)]);
    answers[key % COUNT_OF(answers)] = copy_of(answer);
    return copy_of(answer);
}

void unbound_explain(JNIEnv *env, jclass type, const struct hotspot_frame *frame,
                     const struct loader *loader, uint64_t missed)
{
    AUTO_FREE char *symbol = jni_symbol(frame->class_name, frame->method);
    if (!symbol || loader == loader_boot())
        return;

    /* A loader with libraries has each searched just before this error, so we saw the miss. */
    struct census census = {loader};
    registry_each(note_entry, &census);
    if (census.loader_owns_libraries && missed != unbound_hash(symbol))
        return;

    mapped_refresh();
    uint64_t key = unbound_hash(symbol) ^
                   table_hash_number(loader->id ^ table_hash_number(trace_last_load_id()));
    AUTO_FREE struct answer *answer = recall(key);
    if (!answer)
        answer = work_out(env, type, frame, loader, key);
    if (!answer)
        return;
    struct finding found = warning_of(answer->path, "unbound_method", "%s", answer->message);
    census.path = found.path;
    registry_each(note_entry, &census);
    struct trace_method method = {frame->class_name, frame->method, loader};
    pending_methods_add(&method);
    trace_warning_for(&method, census.entry ? &census.entry->facts : NULL, found);
    registry_drop(census.entry);
}
