/*
 * A bounded walk through directories, nearest first, in search of what a failure lacked. It follows
 * no link to a directory, and keeps off network mounts that the failed search did not touch. All
 * the walks of a process together take about half a second, and then a hundredth of its time.
 */
#pragma once

#include "lib/base/table.h"
#include "lib/base/text.h"
#include "lib/diagnosis/surroundings.h"
#include "lib/resolver/closure.h"

/* How much a walk may read. A plain dlopen gets little, as healthy programs probe with it. */
enum crawl_effort {
    CRAWL_BRIEF = 8000,
    CRAWL_FULL = 60000,
};

struct crawl {
    long entries; /* that it may still read; negative once it is cut short */
    bool in_debt; /* the process has had its share, so only the searched directories are read */
    uint64_t started;
    struct text avoided;
    struct table seen;
    struct crawl_place *first, *last;
};

#define AUTO_CRAWL __attribute__((cleanup(crawl_end)))

/* `searched` is the list that the VM or the linker went through in vain, or NULL. It comes first.
 */
struct crawl crawl_begin(enum crawl_effort effort, const char *searched);
void crawl_end(struct crawl *crawl);

/* Adds a list of directories, with `depth` levels below them. A file stands for its directory. */
void crawl_add(struct crawl *crawl, const char *list, unsigned depth);

/* Adds where the files of a load lie and look, then the application's places. `closure` may be
 * NULL. */
void crawl_add_nearby(struct crawl *crawl, const struct closure *closure,
                      const struct surroundings *around);

/* Adds where software is usually installed. */
void crawl_add_system(struct crawl *crawl);

struct crawl_file {
    const char *directory; /* a real path */
    const char *name;
    bool searched;
};

/* Visits all but the directories, until the visitor returns false. */
void crawl_run(struct crawl *crawl, bool (*visit)(void *context, const struct crawl_file *file),
               void *context);

/* Counts a visitor's own work, in entries. False if the walk must end. */
bool crawl_spend(struct crawl *crawl, long entries);

/* Whether looking at this path cannot hang on a mount that is to be left alone. */
bool crawl_may_enter(const struct crawl *crawl, const char *path);
