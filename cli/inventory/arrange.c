/* Sorts the files in an order that no run changes, names them, and links each to what it needs. */
#include "cli/common/memory.h"
#include "cli/inventory/inventory.h"
#include "lib/base/cleanup.h"
#include "lib/base/escape.h"
#include "lib/base/path.h"

struct named_file {
    struct dict_entry entry;
    struct native_file *file;
    unsigned count;
};

static int compare_files(const void *first, const void *second)
{
    const struct native_file *one = *(void *const *)first, *other = *(void *const *)second;
    int order = (int)one->origin.kind - (int)other->origin.kind;
    order = order ? order : strcmp(one->shown_path, other->shown_path);
    order =
        order ? order : strcmp(one->digest ? one->digest : "", other->digest ? other->digest : "");
    return order ? order : strcmp(one->stamp ? one->stamp : "", other->stamp ? other->stamp : "");
}

static int compare_ids(const void *one, const void *other)
{
    return strcmp(((const struct native_file *)one)->id, ((const struct native_file *)other)->id);
}

static struct named_file *use_name(struct dict *names, const char *name)
{
    return dict_use(names, piece_of(name));
}

/* A file that no DT_NEEDED is known to name is linked to the library whose load brought it in. */
static void link_files(const struct traced_process *process)
{
    struct dict names = {sizeof(struct named_file)};
    const struct file_use *end = process->uses + process->use_count;
    for (const struct file_use *use = process->uses; use < end; use++) {
        const char *own[] = {use->file->soname, path_name(use->file->path)};
        for (size_t i = 0; i < COUNT_OF(own); i++)
            if (own[i] && !use_name(&names, own[i])->file)
                use_name(&names, own[i])->file = use->file;
    }
    for (const struct file_use *use = process->uses; use < end; use++) {
        EACH_STRING (name, use->file->needed) {
            struct native_file *needed = use_name(&names, path_name(name))->file;
            if (needed && needed != use->file) {
                set_add(&use->file->dependencies, needed, compare_ids);
                use_name(&names, needed->id)->count++;
            }
        }
    }
    for (const struct file_use *use = process->uses; use < end; use++)
        if (use->file != use->root && use_name(&names, use->file->id)->count == 0)
            set_add(&use->root->dependencies, use->file, compare_ids);
    dict_clear(&names);
}

/* One trace may know a file by its digest and another by its stamp. Call this after sorting. */
static void merge_equal_files(struct inventory *inventory)
{
    struct native_file *kept = NULL;
    EACH_NATIVE_FILE (file, inventory) {
        if (!kept || !file->digest || !equals(file->digest, kept->digest) ||
            !equals(file->shown_path, kept->shown_path))
            kept = file;
        file->merged_into = kept;
        kept->is_direct |= file->is_direct;
        for (size_t i = 0; kept != file && i < file->askers.count; i++)
            set_add_string(&kept->askers, file->askers.items[i]);
    }
    EACH_ENTRY (struct traced_process, process, &inventory->processes)
        for (struct file_use *use = process->uses; use < process->uses + process->use_count; use++)
            *use = (struct file_use){use->file->merged_into, use->root->merged_into};
    for (struct native_file *file = (void *)inventory->files.lists[0].oldest, *next; file;
         file = next) {
        next = (void *)file->entry.newer;
        if (file->merged_into != file)
            dict_remove(&inventory->files, &file->entry);
    }
}

void inventory_arrange(struct inventory *inventory)
{
    EACH_NATIVE_FILE (file, inventory) {
        bool is_temporary =
            file->has_copies || file->origin.kind == ORIGIN_JAR || file->state == STATE_GONE;
        file->shown_path = is_temporary ? file->pattern : file->path;
    }
    dict_sort(&inventory->files, compare_files);
    merge_equal_files(inventory);
    struct dict names = {sizeof(struct named_file)};
    EACH_NATIVE_FILE (file, inventory) {
        /* Escape first, because JSON would merge paths that differ only in bytes that are not
         * UTF-8. */
        AUTO_TEXT struct text id = {0};
        escape_invalid_utf8(&id, file->shown_path);
        unsigned count = ++use_name(&names, memory_text(&id))->count;
        if (count > 1)
            text_addf(&id, " (%u)", count);
        file->id = inventory_keep(inventory, memory_text(&id));
    }
    dict_clear(&names);
    EACH_ENTRY (const struct traced_process, process, &inventory->processes)
        link_files(process);
}
