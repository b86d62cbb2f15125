/* Gathers the files that ran from the records of the traces. */
#include <sys/utsname.h>

#include "cli/common/memory.h"
#include "cli/inventory/inventory.h"
#include "cli/trace/whole_trace.h"
#include "lib/base/cleanup.h"
#include "lib/base/digest.h"
#include "lib/base/path.h"
#include "lib/base/random_name.h"

struct path_use {
    struct dict_entry entry;
    struct native_file *file;
};

const char *inventory_keep(struct inventory *inventory, const char *string)
{
    return string && *string ? memory_require(arena_copy(&inventory->arena, string)) : NULL;
}

void set_add(struct set *set, const void *item, int (*compare)(const void *, const void *))
{
    size_t low = 0;
    for (size_t high = set->count; low < high;) {
        size_t middle = (low + high) / 2;
        int order = compare(item, set->items[middle]);
        if (order == 0)
            return;
        *(order < 0 ? &high : &low) = middle + (order > 0);
    }
    (void)MEMORY_APPEND(set->items, set->count);
    memmove(set->items + low + 1, set->items + low, (set->count - 1 - low) * sizeof *set->items);
    set->items[low] = item;
}

static int compare_strings(const void *one, const void *other)
{
    return strcmp(one, other);
}

void set_add_string(struct set *set, const char *string)
{
    set_add(set, string, compare_strings);
}

/* A loader's number is left out, since it differs from run to run. */
static const char *describe_asker(struct inventory *inventory, const struct record *record)
{
    AUTO_TEXT struct text asker = text_of("%s", record->event == EVENT_START ? "program start"
                                                : record->class              ? record->class
                                                                             : "native code");
    if (record->class && record->loader.id > 0 && record->loader.name &&
        !equals(record->loader.name, "app"))
        text_addf(&asker, " in loader %s", record->loader.name);
    if (record->api)
        text_addf(&asker, " through %s", record->api);
    dict_key_add(&asker, NULL);
    return ((struct dict_entry *)dict_use(&inventory->askers, dict_key(&asker)))->key.at;
}

/* The temporary directory itself is the user's choice, so it is not taken for random. */
static char *pattern_of(const struct traced_process *process, const char *path)
{
    const char *tmpdir = process->jvm ? process->jvm->tmpdir : NULL;
    int length = tmpdir && *tmpdir && path_is_under(path, tmpdir) ? (int)strlen(tmpdir) : 0;
    struct text pattern = text_of("%.*s", length, path);
    random_name_add_glob(&pattern, path + length, text_add_bytes);
    return memory_require(text_take(&pattern));
}

/* Adds one file of a record. `root` is the record's own file, or NULL if this is that file. */
static struct native_file *add_file(struct inventory *inventory, struct traced_process *process,
                                    const struct record *record, struct record_file seen,
                                    const char *stamp, struct native_file *root)
{
    seen.sha256 = digest_is_valid(seen.sha256) ? seen.sha256 : NULL;
    AUTO_TEXT struct text place = text_of("%p %s", (void *)process, seen.path);
    struct path_use *use = dict_use(&inventory->paths, dict_key(&place));
    struct native_file *file = use->file;
    AUTO_FREE char *pattern = pattern_of(process, seen.path);
    /* A file that is mapped already is not hashed again, and may have been deleted. */
    if (!file || !equals(record->result, "already_loaded")) {
        AUTO_TEXT struct text key = {0};
        dict_key_add(&key, seen.sha256 ? pattern : seen.path);
        dict_key_add(&key, seen.sha256 ? seen.sha256
                           : stamp     ? stamp
                           : root      ? NULL
                                       : record->build_id);
        file = dict_use(&inventory->files, dict_key(&key));
    }
    if (!file->path)
        *file = (struct native_file){
            file->entry,
            inventory_keep(inventory, seen.path),
            inventory_keep(inventory, pattern),
            .stamp = inventory_keep(inventory, stamp),
            .loaded_at = process->is_on_this_host ? record_microseconds(record) : RECORD_UNKNOWN,
            .digest = inventory_keep(inventory, seen.sha256),
            .build_id = inventory_keep(inventory, root ? NULL : record->build_id),
            .soname = inventory_keep(inventory, seen.soname),
            .origin.kind = ORIGIN_UNKNOWN};
    file->has_copies |= !equals(file->path, seen.path);
    file->is_direct |= !root;
    set_add_string(&file->askers, describe_asker(inventory, record));
    if (use->file != file)
        *MEMORY_APPEND(process->uses, process->use_count) =
            (struct file_use){file, root ? root : file};
    return use->file = file;
}

/* `needs_rule` has the digests of temporary files, in the order of the dependencies. */
static struct record_file take_details(const cJSON **details, const char *path)
{
    struct record_file next = record_file_from_json(*details);
    if (!*details || !equals(next.path, path))
        return (struct record_file){path};
    *details = (*details)->next;
    return next;
}

static void add_files(struct inventory *inventory, const struct record *record)
{
    struct traced_process *process =
        dict_use(&inventory->processes, DICT_PAIR(record_process_hash(record), 0));
    const char *path = record->event == EVENT_START ? record->exe : record->path;
    if (!path || !*path)
        return;
    const cJSON *details = record->needs_rule, *stamp = record->stamps;
    struct record_file first = take_details(&details, path);
    first.sha256 = first.sha256 ? first.sha256 : record->sha256;
    struct native_file *root = add_file(inventory, process, record, first, record->stamp, NULL);
    for (const cJSON *item = record->dependencies; item; item = item->next) {
        if (cJSON_IsString(item) && *item->valuestring)
            add_file(inventory, process, record, take_details(&details, item->valuestring),
                     cJSON_GetStringValue(stamp), root);
        stamp = stamp ? stamp->next : NULL;
    }
    const char *source = record->source;
    if (source && *source &&
        !memmem(text_string(&process->sources), process->sources.length, source,
                strlen(source) + 1))
        dict_key_add(&process->sources, source);
}

static void note_process(struct inventory *inventory, const struct record *record)
{
    struct traced_process *process =
        dict_use(&inventory->processes, DICT_PAIR(record_process_hash(record), 0));
    struct utsname machine;
    if (record->event == EVENT_JVM) {
        free(process->jvm);
        process->entry.block = process->jvm = record_copy(record);
        return;
    }
    process->cwd = inventory_keep(inventory, record->cwd);
    process->is_on_this_host = uname(&machine) == 0 && equals(record->host, machine.nodename);
    if (!process->is_on_this_host && !inventory->other_host)
        inventory->other_host = inventory_keep(inventory, record->host);
}

/* A late file ran although the policy denies it, and so did one that changed during its load. */
static bool has_run(const struct record *record)
{
    return record->event == EVENT_START || record->event == EVENT_MAPPED || record->late ||
           equals(record->cause, "unchecked_file") ||
           (record->event == EVENT_LOAD && record->result && ends_with(record->result, "loaded"));
}

static void receive(void *context, struct record *record)
{
    struct inventory *inventory = context;
    struct piece load = DICT_PAIR(record_process_hash(record), (uint64_t)record->id);
    struct dict_entry *begun = dict_find(&inventory->active_loads, load);
    if (record->event == EVENT_START || record->event == EVENT_JVM)
        note_process(inventory, record);
    else if (!begun && (record->event == EVENT_LOAD_BEGIN || record->event == EVENT_LOAD_FORWARDED))
        ((struct dict_entry *)dict_use(&inventory->active_loads, load))->block =
            record_copy(record);
    else if (begun && record->event == EVENT_LOAD)
        dict_remove(&inventory->active_loads, begun);
    if (has_run(record))
        add_files(inventory, record);
}

static void release_file(UNUSED void *context, void *entry)
{
    struct native_file *file = entry;
    free(file->askers.items);
    free(file->dependencies.items);
}

static void release_process(UNUSED void *context, void *entry)
{
    struct traced_process *process = entry;
    text_free(&process->sources);
    free(process->uses);
}

int inventory_collect(struct inventory *inventory, char *const *traces)
{
    *inventory = (struct inventory){{sizeof(struct native_file), .release = release_file},
                                    {sizeof(struct traced_process), .release = release_process},
                                    {sizeof(struct path_use)},
                                    {sizeof(struct dict_entry)},
                                    {sizeof(struct dict_entry)}};
    int status = whole_trace_read(traces, true, receive, inventory);
    inventory->is_complete = status == 0;
    /* A load that never ended may have run the library's constructors. */
    EACH_ENTRY (const struct dict_entry, begun, &inventory->active_loads)
        add_files(inventory, begun->block);
    return status;
}

void inventory_free(struct inventory *inventory)
{
    dict_clear(&inventory->files);
    dict_clear(&inventory->processes);
    dict_clear(&inventory->paths);
    dict_clear(&inventory->askers);
    dict_clear(&inventory->active_loads);
    arena_free(&inventory->arena);
}
