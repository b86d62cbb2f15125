#include "shim/vm/hotspot/unbound.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/trace/trace.h"

uint64_t unbound_hash(const char *symbol)
{
    return table_hash_bytes(symbol, jni_short_length(symbol));
}

static bool is_the_method(const char *symbol, const char *wanted)
{
    size_t length = strlen(wanted);
    return strncmp(symbol, wanted, length) == 0 && jni_short_length(symbol) == length;
}

/* g++ keeps the name inside its own: _Z17Java_Foo_barP7JNIEnv_... */
static bool is_the_method_in_cpp(const char *symbol, const char *wanted)
{
    return symbol[0] == '_' && symbol[1] == 'Z' && strstr(symbol, wanted);
}

struct hunt {
    const char *symbol;
    const struct loader *loader;
    bool loader_owns_libraries;
    struct registry_entry *owned; /* a library with the method, the loader's own for choice */
    char *unowned;                /* one that has it, and that no loader owns */
    char *mangled;                /* one that has it under a C++ name */
};

static void search_image(void *context, const struct image *image)
{
    struct hunt *hunt = context;
    if (!image_find_function(image, is_the_method, hunt->symbol)) {
        if (!hunt->mangled && image_find_function(image, is_the_method_in_cpp, hunt->symbol))
            hunt->mangled = strdup(image->name);
        return;
    }
    lock_take();
    const struct mapped_object *object = mapped_by_dynamic(image->dynamic);
    struct registry_entry *entry =
        object ? registry_find(&(struct registry_key){.file = object->id}, hunt->loader) : NULL;
    lock_release();
    if (!entry && !hunt->unowned)
        hunt->unowned = strdup(image->name);
    if (entry && (!hunt->owned || entry->facts.owner == hunt->loader)) {
        registry_drop(hunt->owned);
        hunt->owned = entry;
    } else {
        registry_drop(entry);
    }
}

static void note_owner(void *context, const struct registry_entry *entry)
{
    struct hunt *hunt = context;
    if (entry->facts.owner == hunt->loader && entry->onload != ONLOAD_RUNNING)
        hunt->loader_owns_libraries = true;
}

void unbound_explain(const char *class_name, const char *method, const struct loader *loader,
                     uint64_t missed)
{
    AUTO_FREE char *symbol = jni_symbol(class_name, method);
    if (!symbol || loader == loader_boot())
        return;

    /* A loader with libraries has each searched just before this error, so we saw the miss. */
    struct hunt hunt = {.symbol = symbol, .loader = loader};
    registry_each(note_owner, &hunt);
    if (hunt.loader_owns_libraries && missed != unbound_hash(symbol))
        return;
    mapped_refresh();
    image_each(search_image, &hunt);

    const struct registry_facts *owned = hunt.owned ? &hunt.owned->facts : NULL;
    struct unbound_method facts = {class_name,
                                   method,
                                   symbol,
                                   loader->label,
                                   hunt.loader_owns_libraries,
                                   .owned = owned ? owned->path : NULL,
                                   .owner =
                                       owned && owned->owner != loader ? owned->owner->label : NULL,
                                   .unowned = hunt.unowned,
                                   .mangled = hunt.mangled};
    trace_unbound_method(class_name, loader, owned, diagnose_unbound(&facts));
    registry_drop(hunt.owned);
    free(hunt.unowned);
    free(hunt.mangled);
}
