#include "shim/registry/recent_failures.h"

#include <stdio.h>

#include "lib/base/cleanup.h"
#include "lib/base/hash_table.h"
#include "shim/process/lock.h"

static struct failure {
    uint64_t key;
    char text[1016];
} ring[16];

static size_t added_count;

/* Ignores the class's package, so that a failed FindClass matches a class that was relocated. */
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
    struct failure *failure = &ring[added_count++ % COUNT_OF(ring)];
    failure->key = key_of(loader, class_name);
    snprintf(failure->text, sizeof failure->text, "%s", text);
}

void recent_failures_add_load(const struct loader *loader, const char *class_name,
                              const char *library)
{
    AUTO_FREE char *text =
        library ? text_format("%s %s", class_name ? class_name : "", library) : NULL;
    recent_failures_add(loader, NULL, text);
}

char *recent_failures_find(const struct loader *loader, const char *class_name)
{
    struct text found = {0};
    HOLD_LOCK;
    for (size_t age = 1; age <= COUNT_OF(ring); age++) {
        const struct failure *failure = &ring[(added_count - age) % COUNT_OF(ring)];
        if (failure->text[0] && failure->key == key_of(loader, class_name))
            text_add_bytes(&found, failure->text, strlen(failure->text) + 1);
    }
    return found.data ? text_take(&found) : NULL;
}
