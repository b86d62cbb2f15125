/* ART keeps its own table of libraries, by the spelling of their paths, and answers from it. */
#include <string.h>

#include "lib/base/android.h"
#include "shim/load/onload.h"
#include "shim/process/clock.h"
#include "shim/registry/conflict.h"
#include "shim/rules/rules.h"
#include "shim/trace/trace.h"
#include "shim/vm/art/art.h"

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

static struct trace_load begin_record(const struct request *request)
{
    AUTO_TEXT struct text unused = {0};
    rules_get(&unused); /* for the `start` record */
    return (struct trace_load){
        .id = trace_next_load_id(),
        .jni = true,
        .requested = request->name,
        .class_name = request->class_name,
        .loader = request->loader,
    };
}

void art_record_not_found(const struct request *request, const char *message)
{
    AUTO_TEXT struct text plain = {0};
    text_addf(&plain, "%s was not found by the class loader, which does not say where it looked",
              request->name);
    struct trace_load record = begin_record(request);
    record.result = "failed";
    record.cause = "not_found";
    record.message = message ? message : text_string(&plain);
    trace_load(&record);
}

void art_record_own_decision(const struct request *request, const char *error, uint64_t started)
{
    AUTO_TEXT struct text message = {0};
    struct trace_load record = begin_record(request);
    struct registry_entry *entry = registry_find_requested(request->name, request->loader);
    const struct registry_facts *known = entry ? &entry->facts : NULL;
    bool by_platform = request->loader == loader_boot() || android_is_platform_path(request->name);
    record.quiet = !error && (known ? known->quiet : by_platform);
    record.path = known ? known->path : NULL;
    record.result = known || by_platform ? "already_loaded" : "loaded";
    record.error = error;
    record.timed = true;
    record.duration_ns = clock_elapsed() - started;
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
