#include "cli/report/tree.h"

#include <sys/param.h>

#include "lib/base/cleanup.h"

enum {
    SEPARATE_PROCESSES = 16, /* the processes of one program that get their own nodes */
    SEPARATE_LOADERS = 8,    /* the loaders of one name that get their own nodes */
    MAX_LOADER_NAMES = 512,  /* a process's further loaders are grouped by their class alone */
    MAX_COUNTED_LOADERS = 16384,
};

struct group {
    struct dict_entry entry;
    uint64_t size;
};

const struct tree_outcome_info tree_outcomes[OUTCOME_COUNT] = {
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

static void release_node(UNUSED void *context, void *entry)
{
    struct tree_node *node = entry;
    dict_clear(&node->children);
    dict_clear(&node->groups);
    free(node->record);
}

static void init_node(struct tree_node *node)
{
    node->children = (struct dict){sizeof *node, .release = release_node};
    node->groups = (struct dict){sizeof(struct group)};
}

void tree_init(struct tree *tree)
{
    *tree = (struct tree){.counted_loaders = {sizeof(struct dict_entry), MAX_COUNTED_LOADERS}};
    init_node(&tree->root);
}

void tree_free(struct tree *tree)
{
    release_node(NULL, &tree->root);
    dict_clear(&tree->counted_loaders);
}

static void note_differences(struct tree_node *node, const struct record *record)
{
    node->has_many_hosts |= node->record->host && !equals(node->record->host, record->host);
    node->has_many_paths |= !equals(record_subject(node->record), record_subject(record));
}

static struct tree_node *use_child(struct tree_node *parent, struct piece key,
                                   const struct record *record)
{
    struct tree_node *node = dict_use(&parent->children, key);
    if (node->entry.is_new) {
        init_node(node);
        node->record = record_copy(record);
    }
    note_differences(node, record);
    return node;
}

static struct text program_key(const struct record *start)
{
    struct text key = {0};
    dict_key_add_pattern(&key, start->exe);
    dict_key_add_pattern(&key, start->policy);
    dict_key_add(&key, start->mode);
    return key;
}

struct tree_node *tree_add_process(struct tree *tree, const struct record *first)
{
    AUTO_TEXT struct text key = program_key(first);
    struct group *group = dict_use(&tree->root.groups, dict_key(&key));
    bool is_overflow = group->size == SEPARATE_PROCESSES;
    dict_key_add_number(&key, is_overflow ? group->size : group->size++);
    struct tree_node *process = use_child(&tree->root, dict_key(&key), first);
    process->is_overflow = is_overflow;
    if (process->count < TREE_PIDS)
        process->pids[process->count] = first->pid;
    process->count++;
    return process;
}

void tree_set_start(struct tree_node *process, const struct record *start)
{
    if (process->is_overflow)
        return;
    free(process->record);
    process->record = record_copy(start);
}

/* Returns the key of a loader's node. With the id -1, it is the key of the overflow node. */
static struct piece loader_key(struct text *key, const struct record *record, int64_t id)
{
    text_clear(key);
    dict_key_add_number(key, (uint64_t)id);
    dict_key_add(key, equals(record->kind, "plain") ? "plain" : "jni");
    dict_key_add(key, record->loader.name);
    dict_key_add(key, record->loader.class);
    return dict_key(key);
}

static struct tree_node *use_loader(struct tree *tree, struct tree_node *process,
                                    const struct process_id *id, const struct record *record)
{
    AUTO_TEXT struct text key = {0};
    struct tree_node *loader =
        dict_find(&process->children, loader_key(&key, record, record->loader.id));
    if (loader)
        return loader;
    struct record shared = *record;
    shared.loader.id = RECORD_UNKNOWN;
    if (process->groups.table.count >= MAX_LOADER_NAMES &&
        !dict_find(&process->groups, loader_key(&key, &shared, -1)))
        shared.loader.name = NULL;
    struct group *group = dict_use(&process->groups, loader_key(&key, &shared, -1));
    if (group->size++ < SEPARATE_LOADERS)
        return use_child(process, loader_key(&key, record, record->loader.id), record);
    loader = use_child(process, dict_key(&key), &shared);
    loader->is_overflow = true;
    const struct dict_entry *counted =
        dict_use(&tree->counted_loaders, DICT_PAIR(id->unique, record->loader.id));
    loader->count += counted->is_new;
    return loader;
}

struct tree_node *tree_library(struct tree *tree, struct tree_node *process,
                               const struct process_id *id, const struct record *record)
{
    struct tree_node *loader = use_loader(tree, process, id, record);
    /* Most paths have no random part, so first look the path up as it is, which is faster. */
    const char *path = record_subject(record);
    struct tree_node *library =
        path ? dict_find(&loader->children, (struct piece){path, strlen(path) + 1}) : NULL;
    if (library)
        return library;
    AUTO_TEXT struct text key = {0};
    dict_key_add_pattern(&key, path);
    return use_child(loader, dict_key(&key), record);
}

static void add_times(struct tree_times *times, struct tree_times more)
{
    times->count += more.count;
    times->total_ns += MIN(more.total_ns, UINT64_MAX - times->total_ns);
    times->longest_ns = MAX(times->longest_ns, more.longest_ns);
}

void tree_add_time(struct tree_times *times, int64_t duration_ns)
{
    if (duration_ns != RECORD_UNKNOWN)
        add_times(times, (struct tree_times){1, (uint64_t)duration_ns, (uint64_t)duration_ns});
}

/* Hashes which outcomes occurred where in a subtree, ignoring their order and their counts. */
static uint64_t hash_outcomes(const struct tree_node *node)
{
    uint64_t hash = 0;
    for (int outcome = 0; outcome < OUTCOME_COUNT; outcome++)
        hash = hash << 1 | (node->outcomes[outcome] > 0);
    EACH_ENTRY (const struct tree_node, child, &node->children)
        hash += table_hash_number(child->entry.node.hash + hash_outcomes(child));
    return hash;
}

static void merge_node(struct tree_node *into, const struct tree_node *from)
{
    for (size_t i = into->count; i < TREE_PIDS; i++)
        into->pids[i] = from->pids[i - into->count];
    into->count += from->count;
    into->has_many_hosts |= from->has_many_hosts;
    into->has_many_paths |= from->has_many_paths;
    into->is_application |= from->is_application;
    for (int outcome = 0; outcome < OUTCOME_COUNT; outcome++)
        into->outcomes[outcome] += from->outcomes[outcome];
    add_times(&into->load, from->load);
    add_times(&into->onload, from->onload);
    into->is_overflow |= from->is_overflow;
    EACH_ENTRY (const struct tree_node, child, &from->children)
        merge_node(use_child(into, child->entry.key, child->record), child);
}

void tree_merge_processes(struct tree *tree)
{
    struct tree_node unmerged = tree->root;
    init_node(&tree->root);
    EACH_ENTRY (const struct tree_node, process, &unmerged.children) {
        AUTO_TEXT struct text key = program_key(process->record);
        dict_key_add_number(&key, hash_outcomes(process));
        merge_node(use_child(&tree->root, dict_key(&key), process->record), process);
    }
    release_node(NULL, &unmerged);
}

const char *tree_library_path(const struct tree_node *library)
{
    const char *path = record_subject(library->record);
    return library->has_many_paths || !path ? library->entry.key.at : path;
}

bool tree_is_uneventful(const struct tree_node *library)
{
    for (int outcome = 0; outcome < OUTCOME_COUNT; outcome++)
        if (library->outcomes[outcome] && tree_outcomes[outcome].style == STYLE_BAD)
            return false;
    return !library->is_application;
}
