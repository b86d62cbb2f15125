#include "shim/vm/hotspot/unbound.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/utf8.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/trace/trace.h"

/* The argument types start at "__", unless a digit follows: "_1" and its like are escapes. */
static size_t short_length(const char *symbol)
{
    const char *at = strstr(symbol, "__");
    while (at && at[2] >= '0' && at[2] <= '9')
        at = strstr(at + 1, "__");
    return at ? (size_t)(at - symbol) : strlen(symbol);
}

uint64_t unbound_hash(const char *symbol)
{
    return table_hash_bytes(symbol, short_length(symbol));
}

static void add_mangled(struct text *symbol, const char *name)
{
    while (*name) {
        uint32_t code;
        size_t length = utf8_decode(name, &code);
        if (code == '.' || code == '_')
            text_add(symbol, code == '.' ? "_" : "_1");
        else if ((code >= '0' && code <= '9') || ((code | 0x20) >= 'a' && (code | 0x20) <= 'z'))
            text_add_bytes(symbol, name, 1);
        else if (code < 0x10000)
            text_addf(symbol, "_0%04x", (unsigned)code);
        else
            text_addf(symbol, "_0%04x_0%04x", (unsigned)(0xd7c0 + (code >> 10)),
                      (unsigned)(0xdc00 + (code & 0x3ff)));
        name += length ? length : 1;
    }
}

static bool is_the_method(const char *symbol, const char *wanted)
{
    size_t length = strlen(wanted);
    return strncmp(symbol, wanted, length) == 0 && short_length(symbol) == length;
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

static void add_reason(struct text *message, const struct hunt *hunt)
{
    if (hunt->owned && hunt->owned->facts.owner == hunt->loader) {
        text_addf(message,
                  "%s has it, but is still being loaded or has it only for other argument "
                  "types; bind it with RegisterNatives, or regenerate the header",
                  hunt->owned->facts.path);
    } else if (hunt->owned) {
        text_addf(message, "%s exports %s, but belongs to loader ", hunt->owned->facts.path,
                  hunt->symbol);
        loader_describe(message, hunt->owned->facts.owner);
        text_add(message, ", and the VM searches only the libraries of the class's own loader; "
                          "load the library from the class that declares the method");
    } else if (hunt->unowned) {
        text_addf(message,
                  "%s exports %s, but no class loader has loaded it; call "
                  "System.loadLibrary from the class that declares the method",
                  hunt->unowned, hunt->symbol);
    } else if (hunt->mangled) {
        text_addf(message, "%s has %s only under a C++ name; declare it extern \"C\"",
                  hunt->mangled, hunt->symbol);
    } else {
        text_addf(message, "no loaded library exports %s; %s", hunt->symbol,
                  hunt->loader_owns_libraries
                      ? "check the function's name and JNIEXPORT, and that the library is current"
                      : "this loader has loaded no library, so call System.loadLibrary first");
    }
}

void unbound_explain(const char *class_name, const char *method, const struct loader *loader,
                     uint64_t missed)
{
    AUTO_TEXT struct text symbol = {0};
    text_add(&symbol, "Java_");
    add_mangled(&symbol, class_name);
    text_add(&symbol, "_");
    add_mangled(&symbol, method);
    if (symbol.failed || loader == loader_boot())
        return;

    /* A loader with libraries has each searched just before this error, so we saw the miss. */
    struct hunt hunt = {.symbol = symbol.data, .loader = loader};
    registry_each(note_owner, &hunt);
    if (hunt.loader_owns_libraries && missed != unbound_hash(symbol.data))
        return;
    mapped_refresh();
    image_each(search_image, &hunt);

    AUTO_TEXT struct text message = {0};
    text_addf(&message, "native method %s.%s (loader ", class_name, method);
    loader_describe(&message, loader);
    text_add(&message, ") is not bound: ");
    add_reason(&message, &hunt);
    trace_unbound_method(class_name, loader, hunt.owned ? &hunt.owned->facts : NULL,
                         text_string(&message));
    registry_drop(hunt.owned);
    free(hunt.unowned);
    free(hunt.mangled);
}
