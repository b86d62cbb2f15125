/*
 * What one call can see: which of the mapped objects the linker would reuse for it, and where it
 * would search. On bionic that depends on the call's namespace. One implementation for each kind
 * of linker. Call after mapped_refresh.
 */
#pragma once

#include "lib/base/text.h"
#include "lib/resolver/resolver.h"
#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"

/* Sets the namespace of a call that names none. `caller` is a dynamic section. No lock held. */
void view_enter(struct open_call *call, const void *caller);

/*
 * The handle that a forwarded call returned, or NULL if it failed. `closure` is what it was to
 * open, and `since` the newest object's sequence before it. It keeps dlerror, and the text at
 * `error`, which dlerror has just returned, or NULL. No lock held.
 */
void *view_forwarded_handle(const struct open_call *call, const struct closure *closure,
                            uint64_t since, char *error);

/* Start from {0}, and free both texts. `facts.of_all` stays NULL where the linker tells nothing. */
struct view_report {
    struct resolver_report facts;
    struct text of_caller;
    struct text of_all;
};

/* Asks the linker where it searches. False without memory. It clears dlerror. No lock held. */
bool view_report(const struct open_call *call, const void *caller, struct view_report *report);

/* Says that the linker is about to search for `caller` where the resolver has not. Likewise. */
void view_note_search(const void *caller);

/* LD_LIBRARY_PATH, or what the linker was given in its place; or NULL. Not on bionic. */
const char *view_library_path(void);

/* The rest needs the lock. */
struct mapped_object *view_by_name(const struct open_call *call, const char *name);
struct mapped_object *view_by_id(const struct open_call *call, const struct file_id *id);

/* Notes that the call has mapped this object. */
void view_place(const struct open_call *call, struct mapped_object *object);

/* The namespace whose mapping of this file the call will get. */
intptr_t view_space_of(const struct open_call *call, const struct file_id *id);

/* Adds the directories searched before and after a RUNPATH, each list joined by ':'. */
void view_search_paths(const struct open_call *call, struct text *before, struct text *after);
