#include "shim/registry/recent_failures.h"

#include <stdio.h>

#include "lib/base/cleanup.h"
#include "lib/base/table.h"
#include "shim/process/lock.h"

static struct setback {
    uint64_t key;
    char text[1016];
} ring[16];

static size_t noted;

static uint64_t key_of(const struct loader *loader, const char *class_name)
{
    const char *simple = class_name ? class_name + strlen(class_name) : "";
    while (class_name && simple > class_name && simple[-1] != '.' && simple[-1] != '/')
        simple--;
    return table_hash_number(loader->id) ^ table_hash_string(simple);
}

void recent_failures_add(const struct loader *loader, const char *class_name, const char *text)
{
    if (!loader || !text)
        return;
    HOLD_LOCK;
    struct setback *setback = &ring[noted++ % COUNT_OF(ring)];
    setback->key = key_of(loader, class_name);
    snprintf(setback->text, sizeof setback->text, "%s", text);
}

char *recent_failures_find(const struct loader *loader, const char *class_name)
{
    HOLD_LOCK;
    for (size_t back = 1; back <= COUNT_OF(ring); back++) {
        const struct setback *setback = &ring[(noted - back) % COUNT_OF(ring)];
        if (setback->text[0] && setback->key == key_of(loader, class_name))
            return strdup(setback->text);
    }
    return NULL;
}
