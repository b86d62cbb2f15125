#include "shim/vm/hotspot/unbound.h"

#include "lib/base/cleanup.h"
#include "shim/linker/mapped.h"
#include "shim/registry/setbacks.h"
#include "shim/trace/trace.h"
#include "shim/vm/common/survey.h"
#include "shim/vm/hotspot/installation.h"
#include "shim/vm/hotspot/members.h"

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

    AUTO_FREE char *source = members_source(env, type);
    AUTO_FREE char *unregistered = setbacks_recall(loader, frame->class_name);
    AUTO_FREE char *failed_load = setbacks_recall(loader, NULL);
    AUTO_SURVEY struct survey survey = {0};
    survey_read_properties(env);
    mapped_refresh();
    struct finding found =
        diagnose_unbound(&(struct unbound_method){frame->class_name, frame->method, loader->label,
                                                  source, unregistered, failed_load},
                         survey_take(&survey, installation_directory(NULL)));
    census.path = found.path;
    registry_each(note_entry, &census);
    trace_warning_for(frame->class_name, loader, census.entry ? &census.entry->facts : NULL, found);
    registry_drop(census.entry);
}
