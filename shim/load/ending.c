/* What is recorded as the process exits: late libraries, loads under way, changed files, `end`. */
#include "lib/base/block.h"
#include "lib/base/cleanup.h"
#include "lib/diagnosis/crawl.h"
#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/load/late.h"
#include "shim/process/thread.h"
#include "shim/registry/active_loads.h"
#include "shim/trace/record.h"
#include "shim/trace/trace.h"

struct last_words {
    uint64_t load_id;
    struct ending *ending;
};

/* A healthy program may well exit while another thread opens some plug-in. */
static void copy_load(void *list, const struct active_load *load)
{
    struct ending ending = {load->path, load->in_onload, load == thread_self()->active_load,
                            .call = load->call[0] ? load->call : NULL, .evidence = load->evidence};
    if (!load->jni && !ending.by_loading_thread)
        return;
    struct last_words words = {
        load->load_id, BLOCK_OF(ending, &ending.path, &ending.call, &ending.evidence.failure)};
    if (words.ending)
        text_add_bytes(list, (const char *)&words, sizeof words);
}

static void record_unfinished(void)
{
    AUTO_TEXT struct text list = {0};
    active_load_each(copy_load, &list);
    const struct last_words *all = (const void *)list.data;
    for (size_t i = 0; i < list.length / sizeof *all; i++) {
        trace_ending(all[i].load_id, all[i].ending);
        free(all[i].ending);
    }
}

static void hold_entry(void *list, const struct registry_entry *entry)
{
    if (entry->facts.quiet)
        return;
    text_add_bytes(list, (const char *)&entry, sizeof(void *));
    if (!((struct text *)list)->failed)
        registry_hold((struct registry_entry *)entry);
}

/* Its destructors are still to come, and may crash. A new time alone may be only from touch. */
static void warn_of_rewritten(void)
{
    AUTO_TEXT struct text list = {0};
    registry_each(hold_entry, &list);
    if (list.length == 0)
        return;
    AUTO_CRAWL struct crawl crawl =
        crawl_begin(CRAWL_BRIEF, NULL); /* a dead mount must not hold up the exit */
    struct registry_entry **all = (void *)list.data;
    for (size_t i = 0; i < list.length / sizeof(void *); i++) {
        const struct registry_facts *facts = &all[i]->facts;
        struct file_stamp now = facts->stamp;
        if (crawl_may_enter(&crawl, facts->path))
            file_at(facts->path, &now);
        struct finding found = now.size == facts->stamp.size
                                   ? NO_FINDING
                                   : diagnose_mapping(facts->path, &facts->key.file, &facts->stamp);
        if (!equals(found.cause, "file_changed"))
            found.cause = NULL;
        trace_warning(facts->load_id, found);
        registry_drop(all[i]);
    }
}

static void record_status(int status, UNUSED void *unused)
{
    record_exit(status & 0xff);
}

__attribute__((destructor)) static void record_ending(void)
{
    if (!trace_last_load_id() && !record_has_begun() && !linker_has_unusual_object()) {
        record_exit(RECORD_NO_STATUS);
        return;
    }
    struct host_state host = thread_enter();
    thread_finish_deferred(NULL);
    if (mapped_refresh())
        late_judge();
    if (active_load_has_begun()) {
        record_unfinished();
        warn_of_rewritten();
    }
    /* Only glibc has this. Added now, the handler runs after all destructors, which may crash. */
    int (*add_handler)(void (*)(int, void *), void *) = linker_libc_function("on_exit");
    if (!add_handler || add_handler(record_status, NULL) != 0)
        record_exit(RECORD_NO_STATUS);
    thread_leave(host);
}
