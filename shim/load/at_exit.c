/* Records the exit of the process: late libraries, unfinished loads, rewritten files and `end`. */
#include "lib/base/cleanup.h"
#include "lib/base/struct_copy.h"
#include "lib/evidence/mounts.h"
#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/load/late.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/registry/active_loads.h"
#include "shim/trace/record.h"
#include "shim/trace/trace.h"

/* Copies the active loads to a list first, since a record cannot be written with the lock held. */
static void record_unfinished(void)
{
    struct load_copy {
        uint64_t load_id;
        struct ending ending;
        struct load_copy *next;
    } *list = NULL, **end = &list;
    lock_take();
    for (const struct active_load *load = NULL; (load = active_load_next(load));) {
        struct load_copy model = {load->load_id,
                                  {load->path, load->in_onload, load == thread_self()->active_load,
                                   .call = load->call[0] ? load->call : NULL,
                                   .evidence = load->evidence}};
        /* Skip another thread's plain load: a healthy program may exit while it opens a plug-in. */
        if (load->jni || model.ending.by_loading_thread)
            *end = STRUCT_COPY(model, &model.ending.path, &model.ending.call,
                               &model.ending.evidence.failure);
        if (*end)
            end = &(*end)->next;
    }
    lock_release();
    for (struct load_copy *load; (load = list); free(load)) {
        trace_unfinished_load(load->load_id, &load->ending);
        list = load->next;
    }
}

/*
 * Warns of JNI libraries that were overwritten while mapped, before their destructors run and
 * perhaps crash. Only a new size counts, because `touch` alone changes the time.
 */
static void warn_of_rewritten(void)
{
    AUTO_FREE struct registry_entry **entries = registry_list(false);
    if (!entries || !entries[0])
        return;
    /* Skip files on network mounts, where stat could hang the exit. */
    AUTO_TEXT struct text avoided = mounts_to_avoid(NULL);
    for (size_t i = 0; entries[i]; registry_release(entries[i++])) {
        const struct registry_facts *facts = &entries[i]->facts;
        struct file_stamp now = facts->stamp;
        if (mounts_allow(&avoided, facts->path))
            file_id_at_path(facts->path, &now);
        if (now.size == facts->stamp.size)
            continue;
        struct finding found = diagnose_mapping(facts->path, &facts->key.file, &facts->stamp);
        if (!equals(found.cause, "file_changed"))
            found.cause = NULL;
        trace_warning(facts->load_id, found);
    }
}

static void record_status(int status, UNUSED void *unused)
{
    trace_exit(status & 0xff);
}

__attribute__((destructor)) static void record_process_exit(void)
{
    /* Most processes that inherit the shim load nothing, and must exit without a lock or malloc. */
    if (!trace_last_load_id() && !record_has_begun() && !linker_has_unusual_object()) {
        record_exit(RECORD_NO_STATUS);
        return;
    }
    struct host_state host = thread_enter();
    thread_finish_deferred(NULL); /* The thread that calls exit runs no pthread key's destructor. */
    if (mapped_refresh())
        late_judge();
    if (active_load_has_begun()) {
        record_unfinished();
        warn_of_rewritten();
    }
    /*
     * Only glibc has on_exit, which passes the exit status. A handler that is added during exit
     * runs after all destructors, so a destructor that crashes leaves the trace without `end`.
     */
    int (*add_handler)(void (*)(int, void *), void *) = linker_libc_function("on_exit");
    if (!add_handler || add_handler(record_status, NULL) != 0)
        trace_exit(RECORD_NO_STATUS);
    thread_leave(host);
}
