#include "cli/report/tree.h"

#include <sys/param.h>

enum {
    SEPARATE_PROCESSES = 16, /* the processes of one program that get their own nodes */
    SEPARATE_LOADERS = 8,    /* the loaders of one name that get their own nodes */
    MAX_LOADER_NAMES = 512,  /* a process's further loaders are grouped by their class alone */
    MAX_COUNTED_LOADERS = 16384,
};

const struct tree_outcome_info tree_outcomes[OUTCOME_COUNT] = {
    [OUTCOME_LOADED] = {"loaded", "loaded", STYLE_GOOD},
    [OUTCOME_ALREADY_LOADED] = {"already_loaded", "already loaded", STYLE_PLAIN},
    [OUTCOME_DENIED] = {"denied", "denied", STYLE_BAD, "denied"},
    [OUTCOME_CONFLICT] = {"conflict", "conflict", STYLE_BAD, "conflict"},
    [OUTCOME_FAILED] = {"failed", "failed", STYLE_BAD, "failed"},
    [OUTCOME_PROBED] = {"probed", "probed in vain", STYLE_FAINT},
    [OUTCOME_RECOVERED] = {"recovered", "probed, then found elsewhere", STYLE_FAINT},
    [OUTCOME_FORWARDED] = {"forwarded", "forwarded, result unknown", STYLE_PLAIN},
    [OUTCOME_UNFINISHED] = {"unfinished", "load never returned", STYLE_BAD, "load_unfinished"},
    [OUTCOME_OTHER] = {"other", "unknown result", STYLE_BAD},
    [OUTCOME_WOULD_DENY] = {"would_deny", "would be denied", STYLE_BAD, "would_deny"},
    [OUTCOME_WOULD_CONFLICT] = {"would_conflict", "would conflict", STYLE_BAD, "would_conflict"},
    [OUTCOME_ONLOAD_OK] = {"ok", "JNI_OnLoad ok", STYLE_GOOD},
    [OUTCOME_ONLOAD_ABSENT] = {"absent", "no JNI_OnLoad", STYLE_PLAIN},
    [OUTCOME_ONLOAD_JNI_ERR] = {"jni_err", "JNI_OnLoad returned JNI_ERR", STYLE_BAD,
                                "onload_failed"},
    [OUTCOME_ONLOAD_BAD_VERSION] = {"bad_version", "JNI_OnLoad returned a bad version", STYLE_BAD,
                                    "onload_failed"},
    [OUTCOME_ONLOAD_EXCEPTION] = {"exception", "JNI_OnLoad threw", STYLE_BAD, "onload_failed"},
    [OUTCOME_ONLOAD_UNFINISHED] = {"unfinished", "JNI_OnLoad never returned", STYLE_BAD,
                                   "onload_unfinished"},
    [OUTCOME_ONLOAD_OTHER] = {"other", "unknown JNI_OnLoad result", STYLE_BAD},
    [OUTCOME_UNLOADED] = {NULL, "unloaded", STYLE_PLAIN},
};

struct tree_node tree_root;

/* The overflowed loaders that have been counted already. */
static struct dict counted_loaders = {.capacity = MAX_COUNTED_LOADERS};

static void release_node(void *entry)
{
    struct tree_node *node = entry;
    dict_clear(&node->children);
    dict_clear(&node->groups);
    free(node->record);
}

void tree_clear(void)
{
    release_node(&tree_root);
    dict_clear(&counted_loaders);
}

static struct tree_node *use_child(struct tree_node *parent, struct piece key,
                                   const struct record *record)
{
    if (!parent->children.entry_size)
        parent->children = (struct dict){sizeof *parent, .release = release_node};
    struct tree_node *node = dict_use(&parent->children, key);
    if (node->entry.is_new)
        node->record = record_copy(record);
    node->has_many_hosts |= node->record->host && !equals(node->record->host, record->host);
    node->has_many_paths |= !equals(record_subject(node->record), record_subject(record));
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

struct tree_node *tree_add_process(const struct record *first)
{
    AUTO_TEXT struct text key = program_key(first);
    struct dict_entry *group = dict_use(&tree_root.groups, dict_key(&key));
    bool is_overflow = group->number == SEPARATE_PROCESSES;
    dict_key_add_number(&key, is_overflow ? group->number : group->number++);
    struct tree_node *process = use_child(&tree_root, dict_key(&key), first);
    process->is_overflow = is_overflow;
    if (process->count < TREE_PIDS)
        process->pids[process->count] = first->pid;
    process->count++;
    return process;
}

/* Returns the key of a loader's node. With the id -1, it is the key of the overflow node. */
static struct piece loader_key(struct text *key, const struct record *record, int64_t id)
{
    text_clear(key);
    dict_key_add_number(key, (uint64_t)id);
    dict_key_add_number(key, equals(record->kind, "plain"));
    dict_key_add(key, record->loader.name, record->loader.class);
    return dict_key(key);
}

static struct tree_node *use_loader(struct tree_node *process, const struct record *record)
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
    struct dict_entry *group = dict_use(&process->groups, loader_key(&key, &shared, -1));
    if (group->number++ < SEPARATE_LOADERS)
        return use_child(process, loader_key(&key, record, record->loader.id), record);
    loader = use_child(process, dict_key(&key), &shared);
    loader->is_overflow = true;
    loader->count += dict_add(&counted_loaders, DICT_PAIR(record->process, record->loader.id));
    return loader;
}

struct tree_node *tree_library(struct tree_node *process, const struct record *record)
{
    AUTO_TEXT struct text key = {0};
    dict_key_add_pattern(&key, record_subject(record));
    return use_child(use_loader(process, record), dict_key(&key), record);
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

void tree_merge_processes(void)
{
    struct tree_node unmerged = tree_root;
    tree_root = (struct tree_node){0};
    EACH_ENTRY (const struct tree_node, process, &unmerged.children) {
        AUTO_TEXT struct text key = program_key(process->record);
        dict_key_add_number(&key, hash_outcomes(process));
        merge_node(use_child(&tree_root, dict_key(&key), process->record), process);
    }
    release_node(&unmerged);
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
