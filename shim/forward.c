#include "shim/forward.h"

#include <stdlib.h>
#include <string.h>

#include "shim/load.h"
#include "shim/lock.h"

atomic_int forward_count;

bool forward_load(struct load *load)
{
    size_t size = strlen(load->call.name) + 1;
    struct load *kept = malloc(sizeof *kept + size);
    if (!kept) {
        if (load->question.jni && !load->rules.audit) {
            text_addf(&load->message, "cannot follow %s: out of memory", load->call.name);
            load->record.result = "failed";
            load->record.cause = "unknown";
            return false;
        }
        if (load->claim.entry)
            registry_opened(load->claim.entry, NULL);
        load_free(load);
        return true;
    }
    *kept = *load;
    kept->call.name = memcpy(kept + 1, load->call.name, size);
    kept->record.requested = kept->call.name;
    trace_load_forwarded(&kept->record);
    thread_self()->forwarded = kept;
    forward_count++;
    thread_clean_up_at_exit();
    return true;
}

/* Constructors run only once the load has succeeded, so a hook that they call gets this right. */
static void *handle_of(const struct load *load)
{
    const struct closure_file *file = load_file(load);
    mapped_refresh(&(struct mapped_moment){0});
    lock_take();
    const struct mapped_object *object = file ? mapped_by_id(&file->id) : NULL;
    if (!object && file && file->found_as)
        object = mapped_by_name(file->found_as);
    if (!object)
        object = mapped_by_name(load->call.name);
    const void *dynamic = object ? object->dynamic : NULL;
    lock_release();
    return dynamic ? linker_handle_of(dynamic) : NULL;
}

void forward_settle(const char *error)
{
    if (forward_count == 0 || !thread_self()->forwarded)
        return;
    struct host_state host = thread_enter();
    struct load *load = thread_self()->forwarded;
    thread_self()->forwarded = NULL;
    forward_count--;

    /* Another namespace is out of sight, and `load_forwarded` stays the last word on it. */
    if (load->call.space == 0) {
        void *handle = handle_of(load);
        if (!handle && error)
            text_add(&load->error, error);
        load_finish(load, handle, false);
    } else if (load->claim.entry) {
        registry_opened(load->claim.entry, NULL);
    }
    load_free(load);
    free(load);
    thread_leave(host);
}

__attribute__((destructor)) static void settle_at_exit(void)
{
    forward_settle(NULL);
}
