#include "shim/agent/status.h"

#include <errno.h>

#include "shim/registry/active_loads.h"
#include "shim/registry/registry.h"
#include "shim/trace/record.h"

/* Files are looked at after the lock is released: one may be on a server that has hung. */
struct listed {
    struct registry_entry *entry;
    enum onload_result onload;
};

static void list_entry(void *context, const struct registry_entry *entry)
{
    struct text *listing = context; /* an array of struct listed */
    struct listed item = {(struct registry_entry *)entry, entry->onload};
    text_add_bytes(listing, (const char *)&item, sizeof item);
    if (!listing->failed)
        registry_hold(item.entry);
}

static const char *state_of_file(const struct registry_facts *facts)
{
    struct file_stamp stamp = {0};
    struct file_id id = file_at(facts->path, &stamp);
    if (id.inode == 0)
        return errno == ENOENT || errno == ENOTDIR ? "deleted" : "unknown";
    if (!file_id_equal(&id, &facts->key.file))
        return "replaced";
    return file_was_rewritten(&facts->stamp, &stamp) ? "changed" : "unchanged";
}

struct call_search {
    uint64_t load_id;
    struct text *out;
};

static void add_call(void *context, const struct active_load *load)
{
    const struct call_search *search = context;
    if (load->load_id == search->load_id && load->call[0])
        json_out_string(search->out, "jni_call", load->call);
}

static void add_library(struct text *out, const struct listed *library)
{
    const struct registry_facts *facts = &library->entry->facts;
    text_add(out, "{");
    json_out_count(out, "id", facts->load_id);
    json_out_path(out, facts->path);
    record_loader(out, "loader", facts->owner);
    json_out_string(out, "class", facts->class_name);
    if (facts->loaded_at)
        json_out_time(out, "ts", facts->loaded_at);
    else
        json_out_string(out, "ts", NULL);
    json_out_string(out, "onload", registry_onload_name(library->onload));
    active_load_each(add_call, &(struct call_search){facts->load_id, out});
    json_out_string(out, "file", state_of_file(facts));
    text_add(out, "}\n");
}

void status_add_libraries(struct text *out)
{
    AUTO_TEXT struct text listing = {0};
    registry_each(list_entry, &listing);
    const struct listed *items = (const void *)listing.data;
    for (size_t i = 0; i < listing.length / sizeof *items; i++) {
        add_library(out, &items[i]);
        registry_drop(items[i].entry);
    }
    out->failed |= listing.failed;
}
