#include "shim/registry/conflict.h"

#include <string.h>

void conflict_explain(struct text *message, const char *path, const struct loader *requester,
                      const struct registry_facts *owned)
{
    text_addf(message, "conflict: %s is ", path);
    if (owned && strcmp(owned->path, path) != 0)
        text_addf(message, "the same file as %s, which is ", owned->path);
    text_add(message, "owned by ");
    loader_describe(message, owned ? owned->owner : NULL);
    if (owned && owned->loaded_at) {
        text_add(message, " (loaded ");
        if (owned->class_name)
            text_addf(message, "by %s ", owned->class_name);
        text_add(message, "at ");
        text_add_time(message, owned->loaded_at);
        text_add(message, ")");
    }
    text_add(message, "; ");
    loader_describe(message, requester);
    text_add(message, " cannot load it too. Load it from a shared parent loader, or give each "
                      "loader its own copy");
}
