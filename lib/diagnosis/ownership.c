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
