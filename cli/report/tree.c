#include "cli/report/tree.h"

#include <stdlib.h>

enum {
    SEPARATE_PROCESSES = 16, /* of one program */
    SEPARATE_LOADERS = 8,    /* of one name */
    NAMED_LOADERS = 1024,    /* in one process; later ones are known by their class alone */
    REMEMBERED_LOADERS = 16384,
};

void tree_init(struct tree *tree)
{
    *tree = (struct tree){.counted_loaders = {.entry_size = sizeof(struct recent_entry),
                                              .capacity = REMEMBERED_LOADERS}};
}

void tree_free(struct tree *tree)
{
    branches_free(&tree->branches);
    recent_clear(&tree->counted_loaders);
}

static void make_process_key(struct branches *all, const struct record *start)
{
    branch_key_clear(all);
    branch_key_add_shape(all, start->exe);
    branch_key_add_shape(all, start->policy);
    branch_key_add(all, start->mode);
}

static void count_process(struct tree_process *process, int64_t pid)
{
    if (process->count < TREE_PIDS)
        process->pids[process->count] = pid;
    process->count++;
}

static void note_host(struct tree_process *process, const char *host)
{
    const char *first = process->branch.example->host;
    process->many_hosts |= first && !record_is(host, first);
}

struct tree_process *tree_add_process(struct tree *tree, const struct record *first)
{
    struct branches *all = &tree->branches;
    make_process_key(all, first);
    struct tree_process *process = branch_find(all, &tree->root);
    if (!process)
        process = branch_make(all, &tree->root, sizeof *process, first);
    if (process->separated < SEPARATE_PROCESSES) {
        branch_key_add_number(all, (int64_t)process->separated++);
        process = branch_make(all, &tree->root, sizeof *process, first);
    }
    branch_list(&process->branch);
    count_process(process, first->pid);
    note_host(process, first->host);
    return process;
}

void tree_name_process(struct tree_process *process, const struct record *start)
{
    bool crowd = process->separated > 0;
    if (crowd)
        return;
    free(process->branch.example);
    process->branch.example = record_copy(start);
}

static void make_loader_key(struct branches *all, const struct record *record, int64_t id)
{
    branch_key_clear(all);
    branch_key_add_number(all, id);
    branch_key_add(all, record_is(record->kind, "plain") ? "plain" : "jni");
    branch_key_add(all, record->loader.name);
    branch_key_add(all, record->loader.class_name);
}

static struct tree_loader *make_loader(struct branches *all, struct branch *process,
                                       const struct record *record, int64_t id)
{
    make_loader_key(all, record, id);
    struct tree_loader *loader = branch_make(all, process, sizeof *loader, record);
    loader->loader = loader->branch.example->loader;
    loader->loader.id = id;
    loader->plain = record_is(record->kind, "plain");
    return loader;
}

static struct tree_loader *crowd_of(struct branches *all, struct branch *process,
                                    const struct record *record)
{
    make_loader_key(all, record, -1);
    struct tree_loader *crowd = branch_find(all, process);
    if (crowd)
        return crowd;
    if (process->made_children >= NAMED_LOADERS && record->loader.name) {
        struct record nameless = *record;
        nameless.loader.name = NULL;
        return crowd_of(all, process, &nameless);
    }
    crowd = make_loader(all, process, record, -1);
    crowd->loader.id = RECORD_UNKNOWN;
    crowd->crowd = true;
    return crowd;
}

static struct tree_loader *loader_of(struct tree *tree, struct branch *process,
                                     const struct origin *origin, const struct record *record)
{
    struct branches *all = &tree->branches;
    int64_t id = record->loader.id;
    make_loader_key(all, record, id);
    struct tree_loader *loader = branch_find(all, process);
    if (loader)
        return loader;
    struct tree_loader *crowd = crowd_of(all, process, record);
    if (crowd->separated < SEPARATE_LOADERS) {
        crowd->separated++;
        return make_loader(all, process, record, id);
    }
    crowd->count += recent_is_new(&tree->counted_loaders, origin->identity, (uint64_t)id);
    return crowd;
}

struct tree_library *tree_library(struct tree *tree, struct tree_process *process,
                                  const struct origin *origin, const struct record *record)
{
    struct branches *all = &tree->branches;
    struct branch *loader = &loader_of(tree, &process->branch, origin, record)->branch;
    const char *path = record_subject(record);

    /* Most paths are their own shape, and are found without working that out. */
    branch_key_clear(all);
    branch_key_add(all, path);
    struct tree_library *library = branch_find(all, loader);
    if (library)
        return library;
    branch_key_clear(all);
    branch_key_add_shape(all, path);
    library = branch_find(all, loader);
    if (library) {
        library->many_paths |= !record_is(record_subject(library->branch.example), path);
        return library;
    }
    library = branch_make(all, loader, sizeof *library, record);
    branch_list(&library->branch);
    return library;
}

static void add_times(struct tree_times *times, struct tree_times more)
{
    times->count += more.count;
    if (__builtin_add_overflow(times->total_ns, more.total_ns, &times->total_ns))
        times->total_ns = UINT64_MAX;
    if (more.longest_ns > times->longest_ns)
        times->longest_ns = more.longest_ns;
}

void tree_add_time(struct tree_times *times, int64_t duration_ns)
{
    if (duration_ns != RECORD_UNKNOWN)
        add_times(times, (struct tree_times){1, (uint64_t)duration_ns, (uint64_t)duration_ns});
}

/* Equal for processes of one program in which the same loaders met the same outcomes. */
static uint64_t signature_of(struct branches *all, const struct tree_process *process)
{
    make_process_key(all, process->branch.example);
    uint64_t signature = table_hash_bytes(all->key.data, all->key.length);
    EACH_CHILD(const struct tree_loader, loader, &process->branch)
    {
        EACH_CHILD(const struct tree_library, library, &loader->branch)
        {
            branch_key_copy(all, &loader->branch);
            branch_key_add(all, library->branch.key);
            for (int outcome = 0; outcome < OUTCOME_COUNT; outcome++)
                branch_key_add(all, library->outcomes[outcome] ? "seen" : NULL);
            signature += table_hash_bytes(all->key.data, all->key.length);
        }
    }
    return signature;
}

static void *counterpart(struct branches *all, const struct branch *branch, struct branch *under)
{
    branch_key_copy(all, branch);
    return branch_find(all, under);
}

static void merge_loader(struct branches *all, struct tree_loader *into,
                         const struct tree_loader *loader)
{
    into->count += loader->count;
    EACH_CHILD(const struct tree_library, library, &loader->branch)
    {
        struct tree_library *same = counterpart(all, &library->branch, &into->branch);
        if (!same)
            continue;
        for (int outcome = 0; outcome < OUTCOME_COUNT; outcome++)
            same->outcomes[outcome] += library->outcomes[outcome];
        add_times(&same->load, library->load);
        add_times(&same->onload, library->onload);
        same->own |= library->own;
        same->many_paths |= strcmp(tree_library_path(same), tree_library_path(library)) != 0;
    }
}

static void merge_process(struct branches *all, struct tree_process *into,
                          struct tree_process *process)
{
    EACH_CHILD(const struct tree_loader, loader, &process->branch)
    {
        struct tree_loader *same = counterpart(all, &loader->branch, &into->branch);
        if (same)
            merge_loader(all, same, loader);
    }
    uint64_t total = into->count + process->count;
    for (size_t i = 0; i < process->count && i < TREE_PIDS; i++)
        count_process(into, process->pids[i]);
    into->count = total;
    into->many_hosts |= process->many_hosts;
    note_host(into, process->branch.example->host);
    process->count = 0;
}

void tree_merge_alike(struct tree *tree)
{
    struct first {
        struct recent_entry entry;
        struct tree_process *process;
    };
    struct recent firsts = {.entry_size = sizeof(struct first), .capacity = SIZE_MAX};
    EACH_CHILD(struct tree_process, process, &tree->root)
    {
        bool created;
        struct first *first =
            recent_use(&firsts, signature_of(&tree->branches, process), 0, &created);
        if (created)
            first->process = process;
        else
            merge_process(&tree->branches, first->process, process);
    }
    recent_clear(&firsts);
}

const char *tree_library_path(const struct tree_library *library)
{
    const char *path = record_subject(library->branch.example);
    return library->many_paths || !path ? library->branch.key : path;
}

bool tree_is_uneventful(const struct tree_library *library)
{
    for (int outcome = 0; outcome < OUTCOME_COUNT; outcome++) {
        bool usual = outcome == OUTCOME_LOADED || outcome == OUTCOME_ALREADY_LOADED ||
                     outcome == OUTCOME_PROBED || outcome == OUTCOME_FORWARDED ||
                     outcome == OUTCOME_ONLOAD_OK || outcome == OUTCOME_ONLOAD_ABSENT ||
                     outcome == OUTCOME_UNLOADED;
        if (!usual && library->outcomes[outcome])
            return false;
    }
    return !library->own;
}
