#include "shim/registry/loader.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct loader boot = {.name = "bootstrap", .label = "bootstrap#0"};

struct loader *loader_new(const char *name, const char *class_name)
{
    static _Atomic uint64_t last_id;
    const char *dot = class_name ? strrchr(class_name, '.') : NULL;
    const char *shown = name ? name : dot ? dot + 1 : class_name ? class_name : "unnamed";
    size_t name_size = name ? strlen(name) + 1 : 0;
    size_t class_size = class_name ? strlen(class_name) + 1 : 0;
    size_t label_size = strlen(shown) + sizeof "#18446744073709551615";
    struct loader *loader = malloc(sizeof *loader + name_size + class_size + label_size);
    if (!loader)
        return NULL;
    char *strings = (char *)(loader + 1);
    char *label = strings + name_size + class_size;
    *loader = (struct loader){
        .id = ++last_id,
        .name = name ? memcpy(strings, name, name_size) : NULL,
        .class_name = class_name ? memcpy(strings + name_size, class_name, class_size) : NULL,
        .label = label,
        .references = 1,
    };
    snprintf(label, label_size, "%s#%" PRIu64, shown, loader->id);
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

const char *loader_label(const struct loader *loader)
{
    return loader ? loader->label : "an unknown loader";
}

/* Every JNI load asks, so this does without printf. */
char *loader_describe_requester(const char *class_name, const struct loader *loader)
{
    if (!loader)
        return class_name ? strdup(class_name) : NULL;
    struct text text = {0};
    text_add(&text, class_name ? class_name : "");
    text_add(&text, class_name ? " (loader " : "loader ");
    text_add(&text, loader->label);
    text_add(&text, class_name ? ")" : "");
    return text_take(&text);
}
