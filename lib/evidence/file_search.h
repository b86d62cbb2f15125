/*
 * A breadth-first search of the directories in which a missing library may be. Call with no lock
 * held. The search follows no symbolic link below a starting directory, and avoids network and FUSE
 * mounts, which may hang, unless the failed load used them too. All the searches of a process share
 * a time allowance: about half a second at first, and then 1% of the elapsed time.
 */
#pragma once

#include <dirent.h>

#include "lib/base/hash_table.h"
#include "lib/base/text_buffer.h"
#include "lib/evidence/process_info.h"
#include "lib/resolver/closure.h"

/* Budgets are counted in directory entries, and other work is converted to that unit. */
enum file_search_budget {
    FILE_SEARCH_BRIEF = 8000, /* for a plain dlopen, which healthy programs use to probe */
    FILE_SEARCH_FULL = 60000,
};

struct file_search {
    long budget;    /* negative once the search has been cut short */
    bool throttled; /* the time allowance is spent, so only the `searched` directories are read */
    uint64_t started;
    struct text avoided_mounts; /* mount points, each ending in a NUL */
    struct table queued;
    struct queued_directory *first, *current, *last;
    DIR *listing; /* the open listing of `current`, or NULL */
};

#define AUTO_FILE_SEARCH __attribute__((cleanup(file_search_end)))

/* Starts with `searched`: the directories that the VM or linker tried, joined by ':', or NULL. */
struct file_search file_search_begin(enum file_search_budget budget, const char *searched);
void file_search_end(struct file_search *search);

/* Queues the directories of the load's files (`closure` may be NULL), then the application's. */
void file_search_add_nearby(struct file_search *search, const struct closure *closure,
                            const struct process_info *process);

/* Queues the system's library directories, /usr/local and /opt. */
void file_search_add_system(struct file_search *search);

struct listed_file {
    const char *directory;
    const char *name; /* valid until the next call of file_search_next */
    bool searched;    /* the VM or the linker tried `directory` */
};

/* Gets the next entry that is not a directory. Returns false at the end, or out of budget. */
bool file_search_next(struct file_search *search, struct listed_file *file);

/* Charges the caller's own work to the budget. Returns false if the search must end. */
bool file_search_spend(struct file_search *search, long cost);

/* Returns false if `path` is on a mount that the search avoids. */
bool file_search_may_enter(const struct file_search *search, const char *path);
