/*
 * Where the linker searches for one call: one file for each C library. `caller` is a dynamic
 * section. Call after mapped_refresh and view_enter, with no lock held. Any may clear dlerror.
 */
#pragma once

#include "lib/base/text.h"
#include "lib/resolver/resolver.h"
#include "shim/linker/linker.h"

/* Start from {0}, and free both lists. */
struct search_path {
    struct resolver_process process;
    struct resolver_report report; /* these are what `process` may point to */
    struct text lists[2];
};

/* Fills in the search paths of `process`. False without memory. */
bool search_path_describe(const struct open_call *call, const void *caller,
                          struct search_path *path);

/* Says that the linker is about to search where the resolver has not. */
void search_path_note(const void *caller);

/*
 * Whether it could change the outcome, now or for a later load, that the linker sees the shim as
 * the caller. Then the stub must jump instead.
 */
bool search_path_needs_caller(const struct open_call *call, const void *caller);

/* On glibc: notes, once, the absent directories of the first searches. Lock the linker's list. */
void startup_paths_survey(void);

/* On bionic: whether a namespace reuses what is loaded in `owner`. This one needs the lock. */
bool search_path_sees(intptr_t space, intptr_t owner);
