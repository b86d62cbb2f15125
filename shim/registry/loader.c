#include "shim/registry/loader.h"

#include <stdlib.h>
#include <string.h>

static struct loader boot = {.name = "bootstrap"};

struct loader *loader_new(const char *name, const char *class_name)
{
    static _Atomic uint64_t last_id;
    size_t name_size = name ? strlen(name) + 1 : 0;
    size_t class_size = class_name ? strlen(class_name) + 1 : 0;
    struct loader *loader = malloc(sizeof *loader + name_size + class_size);
    if (!loader)
        return NULL;
    char *strings = (char *)(loader + 1);
    *loader = (struct loader){
        .id = ++last_id,
        .name = name ? memcpy(strings, name, name_size) : NULL,
        .class_name = class_name ? memcpy(strings + name_size, class_name, class_size) : NULL,
        .references = 1,
    };
    return loader;
}

struct loader *loader_boot(void)
{
    return &boot;
}

struct loader *loader_hold(struct loader *loader)
{
    if (loader && loader != &boot)
        loader->references++;
    return loader;
}

void loader_drop(struct loader *loader)
{
    if (loader && loader != &boot && --loader->references == 0)
        free(loader);
}

void loader_describe(struct text *out, const struct loader *loader)
{
    if (!loader) {
        text_add(out, "an unknown loader");
        return;
    }
    const char *dot = loader->class_name ? strrchr(loader->class_name, '.') : NULL;
    const char *simple_name = dot ? dot + 1 : loader->class_name;
    text_add(out, loader->name ? loader->name : simple_name ? simple_name : "unnamed");
    text_add(out, "#");
    text_add_number(out, loader->id);
}

void loader_describe_requester(struct text *out, const char *class_name,
                               const struct loader *loader)
{
    if (class_name)
        text_add(out, class_name);
    if (!loader)
        return;
    text_add(out, class_name ? " (loader " : "loader ");
    loader_describe(out, loader);
    if (class_name)
        text_add(out, ")");
}
