#include "cli/analysis/history.h"

#include "lib/formats/jni_names.h"

enum {
    MAX_HISTORIES = 64,
    MAX_SOURCE_BYTES = 8192,
};

static void release_history(void *entry)
{
    struct process_history *history = entry;
    free(history->start);
    free(history->jvm);
    text_free(&history->sources);
    free(history->link_error);
    for (size_t i = 0; i < history->library_count; i++)
        free(history->libraries[i]);
}

struct dict histories = {sizeof(struct process_history), MAX_HISTORIES, release_history};

struct process_history *history_find(uint64_t process)
{
    return dict_find(&histories, DICT_PAIR(process, 0));
}

void history_keep(struct process_history *history)
{
    if (history && histories.lists[1].count < MAX_HISTORIES)
        dict_protect(&histories, &history->entry, true);
}

struct process_history *history_note(const struct record *record)
{
    struct process_history *history = dict_use(&histories, DICT_PAIR(record->process, 0));
    if (record->event == EVENT_START && !history->start)
        history->start = record_copy(record);
    if (record->event == EVENT_JVM && !history->jvm)
        history->jvm = record_copy(record);
    if (record->event == EVENT_LOAD && equals(record->result, "loaded") && record->path &&
        !record->outside_vm && record_is_of_application(record)) {
        if (history->library_count == COUNT_OF(history->libraries))
            free(history->libraries[--history->library_count]);
        history->libraries[history->library_count++] = record_copy(record);
        record_replace(&history->link_error, NULL);
    }
    /* Once JNA or jffi has its own library, the trace has the failures behind its errors. */
    if (record->event == EVENT_LINK_ERROR && record->class && !history->link_error &&
        !(history->library_count > 0 && jni_is_jdk_or_binding(record->class)))
        history->link_error = record_copy(record);
    if (history->sources.length < MAX_SOURCE_BYTES)
        record_add_source(record, &history->sources);
    history->has_end = record->event == EVENT_END;
    history->has_failed |= record_ends_with_error(record);
    history->has_lost_handler |= equals(record->cause, "signal_handler_replaced");
    if ((record->message && !record->vm_probe) || history->link_error ||
        (history->has_failed && history->jvm))
        history_keep(history);
    return history;
}
