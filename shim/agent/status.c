#include "shim/agent/status.h"

#include <errno.h>
#include <stdlib.h>

#include "shim/registry/registry.h"
#include "shim/trace/record.h"

/* Files are looked at after the lock is released: one may be on a server that has hung. */
struct listing {
    struct listed {
        struct registry_entry *entry;
        enum onload_result onload;
    } * items;
    size_t count;
    size_t capacity;
    bool failed;
};

static void list_entry(void *context, const struct registry_entry *entry)
{
    struct listing *listing = context;
    if (listing->count == listing->capacity) {
        size_t capacity = listing->capacity * 2 + 16;
        struct listed *items = realloc(listing->items, capacity * sizeof *items);
        if (!items) {
            listing->failed = true;
            return;
        }
        listing->items = items;
        listing->capacity = capacity;
    }
    listing->items[listing->count++] =
        (struct listed){registry_hold((struct registry_entry *)entry), entry->onload};
}

static const char *state_of_file(const struct registry_facts *facts)
{
    struct stat status;
    if (stat(facts->path, &status) != 0)
        return errno == ENOENT || errno == ENOTDIR ? "deleted" : "unknown";
    struct file_id id = file_id_of(&status);
    struct file_stamp stamp = file_stamp_of(&status);
    if (!file_id_equal(&id, &facts->key.file))
        return "replaced";
    return file_was_rewritten(&facts->stamp, &stamp) ? "changed" : "unchanged";
}

static void add_library(struct record *record, const struct listed *library)
{
    const struct registry_facts *facts = &library->entry->facts;
    text_add(&record->line, "{\"id\":");
    text_add_number(&record->line, facts->load_id);
    record_path(record, facts->path);
    record_loader(record, "loader", facts->owner);
    record_string(record, "class", facts->class_name);
    if (facts->loaded_at)
        record_time(record, "ts", facts->loaded_at);
    else
        record_string(record, "ts", NULL);
    record_string(record, "onload", registry_onload_name(library->onload));
    record_string(record, "file", state_of_file(facts));
    text_add(&record->line, "}\n");
}

void status_add_libraries(struct text *out)
{
    struct listing listing = {0};
    struct record record = {.line = *out};
    registry_each(list_entry, &listing);
    for (size_t i = 0; i < listing.count; i++) {
        add_library(&record, &listing.items[i]);
        registry_drop(listing.items[i].entry);
    }
    free(listing.items);
    *out = record.line;
    out->failed |= listing.failed;
}
