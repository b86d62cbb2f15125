#include "lib/evidence/file_search.h"

#include <stdatomic.h>

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/evidence/mounts.h"

/* Budgets are counted in directory entries, and other work is converted to that unit. */
enum {
    WIDE_BUDGET = 400000,
    HOST_BUDGET = 8000,
    FREQUENT_BUDGET = 1000, /* for a host that has searched often, as by retrying a load */
    FREQUENT_SEARCHES = 100,
    OPENDIR_COST = 25,
    REALPATH_COST = 5,
    MAX_SEARCH_NS = 500000000,
};

struct queued_directory {
    struct table_node node;
    struct queued_directory *next;
    unsigned depth; /* how many levels of subdirectories to search as well */
    bool searched;
    char path[];
};

bool file_search_spend(struct file_search *search, long cost)
{
    search->budget -= cost;
    bool checks_clock = cost > 1 || search->budget % 256 == 0;
    if (checks_clock && clock_monotonic_ns() - search->started > MAX_SEARCH_NS)
        search->budget = -1;
    return search->budget >= 0;
}

static void enqueue(struct file_search *search, const char *path, unsigned depth, bool searched)
{
    uint64_t hash = table_hash_string(path);
    EACH_WITH_HASH (struct queued_directory, known, node, &search->queued, hash) {
        if (equals(known->path, path)) {
            known->depth = depth > known->depth ? depth : known->depth;
            return;
        }
    }
    struct queued_directory *added =
        arena_allocate(&search->arena, sizeof *added + strlen(path) + 1);
    if (!added) {
        search->budget = -1;
        return;
    }
    *added = (struct queued_directory){.depth = depth, .searched = searched};
    memcpy(added->path, path, strlen(path) + 1);
    table_insert(&search->queued, &added->node, hash);
    *(search->last ? &search->last->next : &search->first) = added;
    search->last = added;
}

static void add_start(struct file_search *search, const char *path, unsigned depth, bool searched)
{
    struct stat status;
    AUTO_FREE char *real =
        file_search_spend(search, REALPATH_COST) && mounts_allow(&search->avoided_mounts, path)
            ? realpath(path, NULL)
            : NULL;
    if (!real || stat(real, &status) != 0)
        return;
    AUTO_FREE char *parent = S_ISDIR(status.st_mode) ? NULL : path_directory(real);
    /* The subdirectories of /tmp, /home and the like belong to other programs. */
    bool is_shared = is_in_list(real, "/ /tmp /var/tmp /usr /home /var /mnt", " ");
    enqueue(search, parent ? parent : real, parent || is_shared ? 0 : depth, searched && !parent);
}

static void add_list(struct file_search *search, const char *list, unsigned depth, bool searched)
{
    EACH_PIECE (piece, list, ":") {
        AUTO_FREE char *path = strndup(piece.at, piece.length);
        if (path)
            add_start(search, path, depth, searched);
    }
}

void file_search_add(struct file_search *search, const char *directories, unsigned depth)
{
    add_list(search, directories, depth, false);
}

struct file_search file_search_begin(const char *searched, const struct closure *closure,
                                     const struct process_info *process)
{
    static atomic_ulong count;
    struct file_search search = {process->widen_search         ? WIDE_BUDGET
                                 : ++count > FREQUENT_SEARCHES ? FREQUENT_BUDGET
                                                               : HOST_BUDGET,
                                 clock_monotonic_ns(), mounts_to_avoid(searched)};
    add_list(&search, searched, 0, true);
    EACH_FILE (file, closure ? closure : &(struct closure){0})
        if (file->path && (!file->system || file->parent < 0))
            add_start(&search, file->path, 0, false);
    file_search_add(&search, process->library_path, 0);
    file_search_add(&search, process->jna_library_path, 0);
    file_search_add(&search, process->java_library_path, 0);
    file_search_add(&search, process->vm_directory, 0);
    if (process->widen_search)
        process->widen_search(&search, searched, closure, process);
    return search;
}

void file_search_end(struct file_search *search)
{
    if (search->listing)
        closedir(search->listing);
    arena_free(&search->arena);
    table_free(&search->queued);
    text_free(&search->avoided_mounts);
}

/* Reads one entry, and moves on to the next queued directory when the current one is exhausted. */
static const struct dirent *next_entry(struct file_search *search)
{
    const struct dirent *entry;
    while (!search->listing || !file_search_spend(search, 1) ||
           !(entry = readdir(search->listing))) {
        struct queued_directory *next = search->current ? search->current->next : search->first;
        if (!next || !file_search_spend(search, OPENDIR_COST))
            return NULL;
        if (search->listing)
            closedir(search->listing);
        search->current = next;
        search->listing = opendir(next->path);
    }
    return entry;
}

bool file_search_next(struct file_search *search, struct listed_file *file)
{
    for (const struct dirent *entry; (entry = next_entry(search));) {
        const struct queued_directory *directory = search->current;
        *file = (struct listed_file){directory->path, entry->d_name, directory->searched};
        /* Where the file system reports no type, a name with a dot is taken to be a file. */
        if (entry->d_type == DT_UNKNOWN ? strchr(file->name, '.') != NULL : entry->d_type != DT_DIR)
            return true;
        if (directory->depth == 0 || is_in_list(file->name, ". .. .git node_modules", " "))
            continue;
        AUTO_FREE char *path = path_join(directory->path, file->name);
        if (path && mounts_allow(&search->avoided_mounts, path))
            enqueue(search, path, directory->depth - 1, false);
    }
    return false;
}
