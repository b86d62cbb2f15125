/* Faults of which class loader has which library. */
#include "lib/base/words.h"
#include "lib/diagnosis/diagnosis.h"

struct finding diagnose_conflict(const char *path, const char *requester,
                                 const struct ownership *owned)
{
    struct finding found = failure_of("conflict", "conflict: %s is ", path);
    struct text *message = &found.message;
    if (!equals(owned->path, path))
        text_addf(message, "the same file as %s, which is ", owned->path);
    text_addf(message, "owned by %s", owned->owner);
    if (owned->loaded_at) {
        text_add(message, " (loaded ");
        if (owned->class_name)
            text_addf(message, "by %s ", owned->class_name);
        text_add(message, "at ");
        text_add_time(message, owned->loaded_at);
        text_add(message, ")");
    }
    text_addf(message,
              "; %s cannot load it too. Load it from a shared parent loader, or give each loader "
              "its own copy",
              requester);
    return found;
}

struct finding diagnose_unknown_requester(const char *path, bool was_read)
{
    return failure_of("unknown",
                      "cannot tell whether this loader is the one that owns %s: %s; try again when "
                      "the process has recovered",
                      path, was_read ? "out of memory" : "it could not be read");
}

static struct finding why_unbound(const struct unbound_method *method)
{
    static const char cause[] = "unbound_method";
    if (method->owned && !method->owner)
        return warning_of(method->owned, cause,
                          "%s has it, but is still being loaded or has it only for other argument "
                          "types; bind it with RegisterNatives, or regenerate the header",
                          method->owned);
    if (method->owned)
        return warning_of(
            method->owned, cause,
            "%s exports %s, but belongs to loader %s, and the VM searches only the libraries of "
            "the class's own loader; load the library from the class that declares the method",
            method->owned, method->symbol, method->owner);
    if (method->unowned)
        return warning_of(NULL, cause,
                          "%s exports %s, but no class loader has loaded it; call "
                          "System.loadLibrary from the class that declares the method",
                          method->unowned, method->symbol);
    if (method->mangled)
        return warning_of(NULL, cause, "%s has %s only under a C++ name; declare it extern \"C\"",
                          method->mangled, method->symbol);
    return warning_of(
        NULL, cause, "no loaded library exports %s; %s", method->symbol,
        method->loader_owns_libraries
            ? "check the function's name and JNIEXPORT, and that the library is current"
            : "this loader has loaded no library, so call System.loadLibrary first");
}

struct finding diagnose_unbound(const struct unbound_method *method)
{
    return finding_after(why_unbound(method),
                         "native method %s.%s (loader %s) is not bound: ", method->class_name,
                         method->method, method->loader);
}
