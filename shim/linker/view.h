/*
 * What one call can see: which of the mapped objects the linker would reuse for it. On bionic that
 * depends on the call's namespace. One implementation for each kind of linker. Call after
 * mapped_refresh.
 */
#pragma once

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

/* linker_open, with what the view must note of it. No lock held. */
void *view_open(const struct open_call *call);

/* The dynamic section behind a handle. On bionic it is NULL unless a hook saw the object mapped. */
const void *view_dynamic_of(void *handle);

/* The rest needs the lock. */
struct mapped_object *view_by_name(const struct open_call *call, const char *name);
struct mapped_object *view_by_id(const struct open_call *call, const struct file_id *id);

/* Notes that the call has mapped this object. */
void view_place(const struct open_call *call, struct mapped_object *object);

/* The namespace whose mapping of this file the call will get. */
intptr_t view_space_of(const struct open_call *call, const struct file_id *id);
