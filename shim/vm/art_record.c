/* ART keeps its own table of libraries, by the spelling of their paths, and answers from it. */
#include <string.h>

#include "base/android.h"
#include "shim/clock.h"
#include "shim/conflict.h"
#include "shim/onload.h"
#include "shim/rules.h"
#include "shim/trace/trace.h"
#include "shim/vm/art.h"

static void explain_refusal(struct trace_load *record, const struct registry_facts *known,
                            struct text *message)
{
    const char *path = known ? known->path : record->requested;
    record->result = "failed";
    if (strstr(record->error, "already opened by ClassLoader")) {
        record->result = "conflict";
        record->rival = known;
        conflict_explain(message, path, record->loader, known);
    } else if (strstr(record->error, "JNI_OnLoad failed on a previous attempt")) {
        record->cause = "onload_failed_before";
        onload_explain_failed_before(message, path);
    } else {
        record->cause = strstr(record->error, "namespace") ? "namespace" : "unknown";
        text_addf(message, "ART refused it without asking the linker: %s", record->error);
    }
    record->message = text_string(message);
}

void art_record_own_decision(const struct request *request, const char *error, uint64_t started)
{
    AUTO_TEXT struct text message = {0};
    rules_get(&message); /* for the `start` record */
    text_clear(&message);
    struct registry_entry *entry = registry_find_requested(request->name, request->loader);
    const struct registry_facts *known = entry ? &entry->facts : NULL;
    bool by_platform = request->loader == loader_boot() || android_is_platform_path(request->name);
    struct trace_load record = {
        .id = trace_next_load_id(),
        .jni = true,
        .quiet = !error && (known ? known->quiet : by_platform),
        .requested = request->name,
        .path = known ? known->path : NULL,
        .class_name = request->class_name,
        .loader = request->loader,
        .result = known || by_platform ? "already_loaded" : "loaded",
        .error = error,
        .timed = true,
        .duration_ns = clock_elapsed() - started,
    };
    if (error)
        explain_refusal(&record, known, &message);
    trace_load(&record);
    if (!error && !known && !by_platform)
        trace_warning(record.id, request->name, "unchecked_file",
                      "ART loaded %s without this process's linker, as it does through a native "
                      "bridge, so it was not checked; run the app on a device of its own ABI",
                      request->name);
    registry_drop(entry);
}
