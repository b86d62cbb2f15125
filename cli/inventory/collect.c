/* Gathers the files that ran from the records of the traces, and later puts them in order. */
#include <sys/utsname.h>

#include "cli/common/console.h"
#include "cli/inventory/inventory.h"
#include "cli/trace/input.h"
#include "lib/base/digest.h"
#include "lib/base/escape.h"
#include "lib/base/path.h"
#include "lib/base/random_name.h"

struct inventory inventory = {{sizeof(struct native_file)}, {sizeof(struct traced_process)}};
static struct dict paths;        /* the file that each path last meant in each process */
static struct dict active_loads; /* the first record of each load that has not ended */

/* A loader's number is left out, since it differs from run to run. */
static void add_asker(struct native_file *file, const struct record *record)
{
    AUTO_TEXT struct text asker = text_of("%s", record->event == EVENT_START ? "program start"
                                                : record->class              ? record->class
                                                                             : "native code");
    if (record->class && record->loader.id > 0 && record->loader.name &&
        !equals(record->loader.name, "app"))
        text_addf(&asker, " in loader %s", record->loader.name);
    if (record->api)
        text_addf(&asker, " through %s", record->api);
    dict_add(&file->askers, dict_key(&asker));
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
static struct native_file *add_file(struct traced_process *process, const struct record *record,
                                    struct record_file seen, const char *stamp,
                                    struct native_file *root)
{
    seen.sha256 = digest_is_valid(seen.sha256) ? seen.sha256 : NULL;
    AUTO_TEXT struct text place = text_of("%p %s", (void *)process, seen.path);
    struct dict_entry *use = dict_use(&paths, dict_key(&place));
    struct native_file *file = use->item;
    AUTO_FREE char *pattern = pattern_of(process, seen.path);
    /* A file that is mapped already is not hashed again, and may have been deleted. */
    if (!file || !equals(record->result, "already_loaded")) {
        AUTO_TEXT struct text key = {0};
        dict_key_add(&key, seen.sha256 ? pattern : seen.path);
        dict_key_add(&key, seen.sha256 ? seen.sha256
                           : stamp     ? stamp
                           : root      ? NULL
                                       : record->build_id);
        file = dict_use(&inventory.files, dict_key(&key));
    }
    if (!file->path)
        *file = (struct native_file){
            file->entry,
            keep(seen.path),
            keep(pattern),
            .stamp = keep(stamp),
            .loaded_at = process->is_on_this_host ? record_microseconds(record) : RECORD_UNKNOWN,
            .digest = keep(seen.sha256),
            .build_id = keep(root ? NULL : record->build_id),
            .soname = keep(seen.soname),
            .origin.kind = ORIGIN_UNKNOWN};
    file->has_copies |= !equals(file->path, seen.path);
    file->is_direct |= !root;
    add_asker(file, record);
    if (use->item != file)
        *MEMORY_APPEND(process->uses, process->use_count) =
            (struct file_use){file, root ? root : file};
    return use->item = file;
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

static void add_files(const struct record *record)
{
    struct traced_process *process = dict_use(&inventory.processes, DICT_PAIR(record->process, 0));
    const char *path = record->event == EVENT_START ? record->exe : record->path;
    if (!path || !*path)
        return;
    const cJSON *details = record->needs_rule, *stamp = record->stamps;
    struct record_file first = take_details(&details, path);
    first.sha256 = first.sha256 ? first.sha256 : record->sha256;
    struct native_file *root = add_file(process, record, first, record->stamp, NULL);
    for (const cJSON *item = record->dependencies; item; item = item->next) {
        if (cJSON_IsString(item) && *item->valuestring)
            add_file(process, record, take_details(&details, item->valuestring),
                     cJSON_GetStringValue(stamp), root);
        stamp = stamp ? stamp->next : NULL;
    }
    record_add_source(record, &process->sources);
}

static void note_process(const struct record *record)
{
    struct traced_process *process = dict_use(&inventory.processes, DICT_PAIR(record->process, 0));
    struct utsname machine;
    if (record->event == EVENT_JVM) {
        record_replace(&process->jvm, record);
        return;
    }
    process->cwd = keep(record->cwd);
    process->is_on_this_host = uname(&machine) == 0 && equals(record->host, machine.nodename);
    if (!process->is_on_this_host && !inventory.other_host)
        inventory.other_host = keep(record->host);
}

/* A late file ran although the policy denies it, and so did one that changed during its load. */
static bool has_run(const struct record *record)
{
    return record->event == EVENT_START || record->event == EVENT_MAPPED || record->late ||
           equals(record->cause, "unchecked_file") ||
           (record->event == EVENT_LOAD && record->result && ends_with(record->result, "loaded"));
}

static void receive(struct record *record)
{
    struct piece load = DICT_PAIR(record->process, (uint64_t)record->id);
    struct dict_entry *begun = dict_find(&active_loads, load);
    if (record->event == EVENT_START || record->event == EVENT_JVM)
        note_process(record);
    else if (!begun && (record->event == EVENT_LOAD_BEGIN || record->event == EVENT_LOAD_FORWARDED))
        ((struct dict_entry *)dict_use(&active_loads, load))->block = record_copy(record);
    else if (begun && record->event == EVENT_LOAD)
        dict_remove(&active_loads, begun);
    if (has_run(record))
        add_files(record);
}

int inventory_collect(char *const *traces)
{
    int status = input_read_whole(traces, true, receive);
    /* A load that never ended may have run the library's constructors. */
    EACH_ENTRY (const struct dict_entry, begun, &active_loads)
        add_files(begun->block);
    return status;
}

static int compare_files(const void *first, const void *second)
{
    const struct native_file *one = *(void *const *)first, *other = *(void *const *)second;
    int order = (int)one->origin.kind - (int)other->origin.kind;
    order = order ? order : strcmp(one->shown_path, other->shown_path);
    order =
        order ? order : strcmp(one->digest ? one->digest : "", other->digest ? other->digest : "");
    return order ? order : strcmp(one->stamp ? one->stamp : "", other->stamp ? other->stamp : "");
}

static struct dict_entry *use_name(struct dict *names, const char *name)
{
    return dict_use(names, piece_of(name));
}

/* A file that no DT_NEEDED is known to name is linked to the library whose load brought it in. */
static void link_files(const struct traced_process *process)
{
    struct dict names = {0}; /* the item of a name is its file, and the number of an id its users */
    const struct file_use *end = process->uses + process->use_count;
    for (const struct file_use *use = process->uses; use < end; use++) {
        const char *own[] = {use->file->soname, path_name(use->file->path)};
        for (size_t i = 0; i < COUNT_OF(own); i++)
            if (own[i] && !use_name(&names, own[i])->item)
                use_name(&names, own[i])->item = use->file;
    }
    for (const struct file_use *use = process->uses; use < end; use++) {
        EACH_STRING (name, use->file->needed) {
            struct native_file *needed = use_name(&names, path_name(name))->item;
            if (needed && needed != use->file) {
                dict_add(&use->file->dependencies, piece_of(needed->id));
                use_name(&names, needed->id)->number++;
            }
        }
    }
    for (const struct file_use *use = process->uses; use < end; use++)
        if (use->file != use->root && use_name(&names, use->file->id)->number == 0)
            dict_add(&use->root->dependencies, piece_of(use->file->id));
    dict_clear(&names);
}

/* One trace may know a file by its digest and another by its stamp. Call this after sorting. */
static void merge_equal_files(void)
{
    struct native_file *kept = NULL, *next = (void *)inventory.files.lists[0].oldest;
    for (struct native_file *file; (file = next);) {
        next = (void *)file->entry.newer;
        if (kept && file->digest && equals(file->digest, kept->digest) &&
            equals(file->shown_path, kept->shown_path))
            dict_protect(&inventory.files, &file->entry, true);
        else
            kept = file;
        file->merged_into = kept;
        kept->is_direct |= file->is_direct;
        EACH_ENTRY (const struct dict_entry, asker, &file->askers)
            dict_add(&kept->askers, asker->key);
    }
    EACH_ENTRY (struct traced_process, process, &inventory.processes)
        for (struct file_use *use = process->uses; use < process->uses + process->use_count; use++)
            *use = (struct file_use){use->file->merged_into, use->root->merged_into};
}

void inventory_arrange(void)
{
    EACH_NATIVE_FILE (file) {
        bool is_temporary =
            file->has_copies || file->origin.kind == ORIGIN_JAR || file->state == STATE_GONE;
        file->shown_path = is_temporary ? file->pattern : file->path;
    }
    dict_sort(&inventory.files, compare_files);
    merge_equal_files();
    struct dict names = {0};
    EACH_NATIVE_FILE (file) {
        /* Escape first, as JSON would merge paths that differ only in bytes that are not UTF-8. */
        AUTO_TEXT struct text id = {0};
        escape_invalid_utf8(&id, file->shown_path);
        uint64_t count = ++use_name(&names, memory_text(&id))->number;
        if (count > 1)
            text_addf(&id, " (%" PRIu64 ")", count);
        file->id = keep(memory_text(&id));
    }
    dict_clear(&names);
    EACH_ENTRY (const struct traced_process, process, &inventory.processes)
        link_files(process);
    EACH_NATIVE_FILE (file) {
        dict_sort(&file->askers, NULL);
        dict_sort(&file->dependencies, NULL);
    }
}
