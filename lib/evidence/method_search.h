/* Searches the process and the disk for the function of an unbound native method. Hold no lock. */
#pragma once

#include "lib/evidence/method_match.h"
#include "lib/evidence/process_info.h"

/* Set the first three members of `matcher`, `loader` and `process`, and zero the rest. */
struct method_search {
    struct method_matcher matcher; /* after the search, describes `symbol` */
    const char *loader;            /* the loader of the method's class: "webapp#3" */
    const struct process_info *process;

    enum method_match match;        /* how close `symbol` is */
    struct text symbol;             /* the closest function in any loaded library */
    const struct loaded_file *file; /* the library that has `symbol`, or NULL */
    bool exported;                  /* false if `symbol` is hidden or static */
    char *unloaded_path;            /* a library on disk that exports the right function, or NULL */
};

void method_search_run(struct method_search *search);
void method_search_free(struct method_search *search);

/*
 * Returns the first library that `files` finds with this export, for the caller to free; or NULL.
 */
char *method_search_disk(struct file_search *files, const char *symbol);

/* Returns whether the loader of the method's class owns `file`. */
static inline bool method_search_owns(const struct method_search *search,
                                      const struct loaded_file *file)
{
    return equals(file->owner, search->loader);
}
