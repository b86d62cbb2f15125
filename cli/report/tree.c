#include "cli/report/tree.h"

#include <stdlib.h>

enum {
    SEPARATE_PROCESSES = 16, /* of one program */
    SEPARATE_LOADERS = 8,    /* of one name */
    NAMED_LOADERS = 1024,    /* in one process; later ones are known by their class alone */
};

const struct tree_outcome_traits tree_outcomes[OUTCOME_COUNT] = {
    [OUTCOME_LOADED] = {"loaded", "loaded", STYLE_GOOD},
    [OUTCOME_ALREADY_LOADED] = {"already_loaded", "already loaded", STYLE_PLAIN},
    [OUTCOME_DENIED] = {"denied", "denied", STYLE_BAD, PROBLEM_DENIED},
    [OUTCOME_CONFLICT] = {"conflict", "conflict", STYLE_BAD, PROBLEM_CONFLICT},
    [OUTCOME_FAILED] = {"failed", "failed", STYLE_BAD, PROBLEM_FAILED},
    [OUTCOME_PROBED] = {"probed", "probed in vain", STYLE_FAINT},
    [OUTCOME_RECOVERED] = {"recovered", "probed, then found elsewhere", STYLE_FAINT},
    [OUTCOME_FORWARDED] = {"forwarded", "forwarded, result unknown", STYLE_PLAIN},
    [OUTCOME_UNFINISHED] = {"unfinished", "load never returned", STYLE_BAD,
                            PROBLEM_LOAD_UNFINISHED},
    [OUTCOME_OTHER] = {"other", "unknown result", STYLE_BAD},
    [OUTCOME_WOULD_DENY] = {"would_deny", "would be denied", STYLE_BAD, PROBLEM_WOULD_DENY},
    [OUTCOME_WOULD_CONFLICT] = {"would_conflict", "would conflict", STYLE_BAD,
                                PROBLEM_WOULD_CONFLICT},
    [OUTCOME_ONLOAD_OK] = {"ok", "JNI_OnLoad ok", STYLE_GOOD},
    [OUTCOME_ONLOAD_ABSENT] = {"absent", "no JNI_OnLoad", STYLE_PLAIN},
    [OUTCOME_ONLOAD_JNI_ERR] = {"jni_err", "JNI_OnLoad returned JNI_ERR", STYLE_BAD,
                                PROBLEM_ONLOAD_FAILED},
    [OUTCOME_ONLOAD_BAD_VERSION] = {"bad_version", "JNI_OnLoad returned a bad version", STYLE_BAD,
                                    PROBLEM_ONLOAD_FAILED},
    [OUTCOME_ONLOAD_EXCEPTION] = {"exception", "JNI_OnLoad threw", STYLE_BAD,
                                  PROBLEM_ONLOAD_FAILED},
    [OUTCOME_ONLOAD_UNFINISHED] = {"unfinished", "JNI_OnLoad never returned", STYLE_BAD,
                                   PROBLEM_ONLOAD_UNFINISHED},
    [OUTCOME_ONLOAD_OTHER] = {"other", "unknown JNI_OnLoad result", STYLE_BAD},
    [OUTCOME_UNLOADED] = {NULL, "unloaded", STYLE_PLAIN},
};

static void make_process_key(struct branches *all, const struct record *start)
{
    text_clear(&all->key);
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
    process->many_hosts |= first && !equals(host, first);
}

struct tree_process *tree_add_process(struct branches *all, const struct record *first)
{
    make_process_key(all, first);
    struct tree_process *process = branch_find(all, &all->root);
    if (!process)
        process = branch_make(all, &all->root, sizeof *process, first);
    if (process->separated < SEPARATE_PROCESSES) {
        branch_key_add_number(all, (int64_t)process->separated++);
        process = branch_make(all, &all->root, sizeof *process, first);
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
    text_clear(&all->key);
    branch_key_add_number(all, id);
    branch_key_add(all, equals(record->kind, "plain") ? "plain" : "jni");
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
    loader->plain = equals(record->kind, "plain");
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

static struct tree_loader *loader_of(struct branches *all, struct branch *process,
                                     const struct origin *origin, const struct record *record)
{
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
    crowd->count += branches_count_once(all, origin, (uint64_t)id);
    return crowd;
}

struct tree_library *tree_library(struct branches *all, struct tree_process *process,
                                  const struct origin *origin, const struct record *record)
{
    struct branch *loader = &loader_of(all, &process->branch, origin, record)->branch;
    const char *path = record_subject(record);

    /* Most paths are their own shape, and are found without working that out. */
    text_clear(&all->key);
    branch_key_add(all, path);
    struct tree_library *library = branch_find(all, loader);
    if (library)
        return library;
    text_clear(&all->key);
    branch_key_add_shape(all, path);
    library = branch_find(all, loader);
    if (library) {
        library->many_paths |= !equals(record_subject(library->branch.example), path);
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
    EACH_CHILD (const struct tree_loader, loader, &process->branch) {
        EACH_CHILD (const struct tree_library, library, &loader->branch) {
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
    EACH_CHILD (const struct tree_library, library, &loader->branch) {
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
    EACH_CHILD (const struct tree_loader, loader, &process->branch) {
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

void tree_merge_alike(struct branches *all)
{
    struct first {
        struct recent_entry entry;
        struct tree_process *process;
    };
    struct recent firsts = {.entry_size = sizeof(struct first), .capacity = SIZE_MAX};
    EACH_CHILD (struct tree_process, process, &all->root) {
        struct first *first = recent_use(&firsts, signature_of(all, process), 0);
        if (first->entry.fresh)
            first->process = process;
        else
            merge_process(all, first->process, process);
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
        if (library->outcomes[outcome] && tree_outcomes[outcome].style == STYLE_BAD)
            return false;
    }
    return !library->own;
}
