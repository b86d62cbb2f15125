#include "shim/load/forward.h"

#include <stdlib.h>
#include <string.h>

#include "shim/linker/view.h"
#include "shim/load/load.h"

atomic_int forward_count;

bool forward_load(struct load *load)
{
    /* The request would end before this thread learnt the outcome. */
    if (load->request && (load->request->thread != thread_self() || load->request->ends_with_open))
        return false;
    size_t size = strlen(load->call.name) + 1;
    struct load *kept = malloc(sizeof *kept + size);
    if (!kept) {
        if (load->question.jni && !load->rules.audit && load_is_policed(load)) {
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

void forward_settle(char *error)
{
    if (forward_count == 0 || !thread_self()->forwarded)
        return;
    struct host_state host = thread_enter();
    struct load *load = thread_self()->forwarded;
    thread_self()->forwarded = NULL;
    forward_count--;

    /* Another namespace is out of sight, and `load_forwarded` stays the last word on it. */
    if (!load->call.out_of_sight) {
        mapped_refresh();
        void *handle = view_forwarded_handle(&load->call, &load->closure, load->before, error);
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
