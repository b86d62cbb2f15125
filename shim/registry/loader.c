#include "shim/registry/loader.h"

#include <inttypes.h>
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/struct_copy.h"

static struct loader boot = {.name = "bootstrap", .label = "bootstrap#0"};

struct loader *loader_new(const char *name, const char *class_name)
{
    static _Atomic uint64_t last_id;
    const char *dot = class_name ? strrchr(class_name, '.') : NULL;
    const char *shown = name ? name : dot ? dot + 1 : class_name ? class_name : "unnamed";
    uint64_t id = ++last_id;
    AUTO_FREE char *label = text_format("%s#%" PRIu64, shown, id);
    struct loader model = {id, name, class_name, label, .references = 1};
    return label ? STRUCT_COPY(model, &model.name, &model.class_name, &model.label) : NULL;
}

struct loader *loader_boot(void)
{
    return &boot;
}

struct loader *loader_retain(struct loader *loader)
{
    if (loader && loader != &boot)
        loader->references++;
    return loader;
}

void loader_release(struct loader *loader)
{
    if (loader && loader != &boot && --loader->references == 0)
        free(loader);
}

const char *loader_label(const struct loader *loader)
{
    return loader ? loader->label : "an unknown loader";
}

char *loader_describe_requester(const char *class_name, const struct loader *loader)
{
    if (!loader)
        return class_name ? strdup(class_name) : NULL;
    return class_name ? text_format("%s (loader %s)", class_name, loader->label)
                      : text_format("loader %s", loader->label);
}
