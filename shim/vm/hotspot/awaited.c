#include "shim/vm/hotspot/awaited.h"

#include "lib/base/block.h"
#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "lib/formats/jni_names.h"
#include "shim/linker/linker.h"
#include "shim/process/lock.h"

static struct awaited {
    uint64_t loader_id;
    const char *class_name;
    const char *name;
    const char *symbol;
    uint64_t registered_by; /* a load's id */
} * ring[32];

static atomic_uint added;

static bool is_awaited(const struct awaited *awaited, const struct trace_method *method)
{
    return awaited && awaited->loader_id == method->loader->id &&
           equals(awaited->name, method->name) &&
           (!method->class_name || equals(awaited->class_name, method->class_name));
}

void awaited_add(const struct trace_method *method)
{
    AUTO_FREE char *symbol = jni_symbol(method->class_name, method->name);
    struct awaited model = {method->loader->id, method->class_name, method->name, symbol};
    HOLD_LOCK;
    for (size_t i = 0; i < COUNT_OF(ring); i++)
        if (!symbol || is_awaited(ring[i], method))
            return;
    struct awaited **slot = &ring[added++ % COUNT_OF(ring)];
    free(*slot);
    *slot = BLOCK_OF(model, &model.class_name, &model.name, &model.symbol);
}

void awaited_note_registered(const struct request *request, const char *class_name,
                             const JNINativeMethod *methods, jint count)
{
    HOLD_LOCK;
    for (size_t i = 0; request->loader && i < COUNT_OF(ring); i++)
        for (jint at = 0; ring[i] && at < count; at++)
            if (is_awaited(ring[i],
                           &(struct trace_method){class_name, methods[at].name, request->loader}))
                ring[i]->registered_by = request->opening->load_id;
}

/* An overloaded method's symbol goes on with its signature. */
static bool find_overload(void *wanted, const struct elf_symbol *symbol)
{
    const char **name = wanted;
    if (*name && starts_with(symbol->name, *name) &&
        jni_short_length(symbol->name) == strlen(*name))
        *name = NULL;
    return *name != NULL;
}

static bool has_brought(const struct opening *opening, const struct awaited *awaited)
{
    const char *missing = awaited->symbol;
    if (awaited->registered_by == opening->load_id ||
        linker_quietly(linker_own_symbol(opening->handle, missing)))
        return true;
    image_each_export(&(struct image){"", opening->base, opening->dynamic}, find_overload,
                      &missing);
    return !missing;
}

void awaited_settle(const struct request *request)
{
    const struct registry_entry *entry = added && request->opening ? request->entry : NULL;
    for (size_t i = 0; entry && i < COUNT_OF(ring); i++) {
        /* It leaves the ring while the linker is asked, which needs the lock released. */
        lock_take();
        bool accepted = entry->onload == ONLOAD_OK || entry->onload == ONLOAD_ABSENT;
        AUTO_FREE struct awaited *awaited =
            accepted && ring[i] && ring[i]->loader_id == request->loader->id ? ring[i] : NULL;
        if (awaited)
            ring[i] = NULL;
        lock_release();
        if (awaited && has_brought(request->opening, awaited)) {
            trace_bound(&(struct trace_method){awaited->class_name, awaited->name, request->loader},
                        &entry->facts);
            continue;
        }
        HOLD_LOCK;
        if (!ring[i]) {
            ring[i] = awaited;
            awaited = NULL;
        }
    }
}
