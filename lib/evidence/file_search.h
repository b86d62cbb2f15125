/*
 * A breadth-first search of the directories in which a missing library may be. Call with no lock
 * held. The search follows no symbolic link below a starting directory, and avoids mounts that may
 * hang, unless the failed load used them too. It ends after half a second at the latest.
 */
#pragma once

#include <dirent.h>

#include "lib/base/arena.h"
#include "lib/base/text_buffer.h"
#include "lib/evidence/process_info.h"
#include "lib/resolver/closure.h"

struct file_search {
    long budget; /* in directory entries; negative once the search has been cut short */
    uint64_t started;
    struct text avoided_mounts;
    struct arena arena; /* holds the queued directories */
    struct table queued;
    struct queued_directory *first, *current, *last;
    DIR *listing; /* the open listing of `current`, or NULL */
};

#define AUTO_FILE_SEARCH __attribute__((cleanup(file_search_end)))

/*
 * Queues `searched`, the directories that the VM or linker tried, then those of the load's files
 * and of the process's search paths. The first two arguments may be NULL. Only the command searches
 * further, through `process->widen_search`.
 */
struct file_search file_search_begin(const char *searched, const struct closure *closure,
                                     const struct process_info *process);
void file_search_end(struct file_search *search);

/* Queues directories, joined by ':', and `depth` levels below. A file stands for its directory. */
void file_search_add(struct file_search *search, const char *directories, unsigned depth);

struct listed_file {
    const char *directory;
    const char *name; /* valid until the next call of file_search_next */
    bool searched;    /* the VM or the linker tried `directory` */
};

/* Gets the next entry that is not a directory. Returns false at the end, or out of budget. */
bool file_search_next(struct file_search *search, struct listed_file *file);

/* Charges the caller's own work to the budget. Returns false if the search must end. */
bool file_search_spend(struct file_search *search, long cost);
