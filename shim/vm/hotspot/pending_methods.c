#include "shim/vm/hotspot/pending_methods.h"

#include "lib/base/block.h"
#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "lib/formats/jni_names.h"
#include "shim/linker/scope.h"
#include "shim/process/lock.h"
#include "shim/vm/common/java.h"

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

void pending_methods_add(const struct trace_method *method)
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

/* With no `class_name` it only says whether some class has such a method. */
static bool mark_registered(const struct request *request, const char *class_name,
                            const JNINativeMethod *methods, jint count)
{
    bool found = false;
    HOLD_LOCK;
    for (size_t i = 0; request->loader && i < COUNT_OF(ring); i++) {
        for (jint at = 0; ring[i] && at < count; at++) {
            if (!is_awaited(ring[i],
                            &(struct trace_method){class_name, methods[at].name, request->loader}))
                continue;
            found = true;
            if (class_name)
                ring[i]->registered_by = request->handle_info->load_id;
        }
    }
    return found;
}

void pending_methods_note_registered(const struct request *request, jclass type,
                                     const JNINativeMethod *methods, jint count)
{
    if (!mark_registered(request, NULL, methods, count) ||
        (*request->env)->ExceptionCheck(request->env) || !java_frame_begin(request->env))
        return;
    AUTO_FREE char *class_name = java_class_name(request->env, type);
    java_frame_end(request->env);
    if (class_name)
        mark_registered(request, class_name, methods, count);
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

static bool has_brought(const struct handle_info *handle_info, const struct awaited *awaited)
{
    const char *missing = awaited->symbol;
    if (awaited->registered_by == handle_info->load_id ||
        scope_exports(handle_info->dynamic, missing))
        return true;
    image_each_export(&(struct image){"", handle_info->base, handle_info->dynamic}, find_overload,
                      &missing);
    return !missing;
}

/* A copy, since the linker is asked with the lock released. */
static struct awaited *copy_if_of(const struct request *request, size_t index)
{
    HOLD_LOCK;
    const struct awaited *awaited = ring[index];
    enum onload_result onload = request->entry->onload;
    if (!awaited || awaited->loader_id != request->loader->id ||
        (onload != ONLOAD_OK && onload != ONLOAD_ABSENT))
        return NULL;
    return BLOCK_OF(*awaited, &awaited->class_name, &awaited->name, &awaited->symbol);
}

void pending_methods_settle(const struct request *request)
{
    for (size_t i = 0; added && request->handle_info && request->entry && i < COUNT_OF(ring); i++) {
        AUTO_FREE struct awaited *awaited = copy_if_of(request, i);
        if (!awaited || !has_brought(request->handle_info, awaited))
            continue;
        struct trace_method method = {awaited->class_name, awaited->name, request->loader};
        trace_bound(&method, &request->entry->facts);
        HOLD_LOCK;
        if (is_awaited(ring[i], &method)) {
            free(ring[i]);
            ring[i] = NULL;
        }
    }
}
