/*
 * A call reuses only those mapped objects that its linker namespace can see. These functions track
 * that, and match handles to objects. Call them after mapped_refresh.
 */
#pragma once

#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"

/* Sets the namespace of a call that names none, from its caller's dynamic section. Hold no lock. */
void namespace_from_caller(struct open_call *call, const void *caller);

/* Makes the call, and on bionic records each new object's namespace. Hold no lock. */
void *namespace_open(const struct open_call *call);

/*
 * Returns the handle that the host got from a call that the stub jumped to, or NULL if that call
 * failed. `since` is mapped_newest from before the call. Preserves a pending dlerror, and the text
 * at `error`, which is NULL or what dlerror has just returned. Hold no lock.
 */
void *namespace_forwarded_handle(const struct open_call *call, const struct closure *closure,
                                 uint64_t since, char *error);

/* Returns a handle's dynamic section. On bionic it is NULL unless a hook saw the object mapped. */
const void *namespace_dynamic_of(void *handle);

/* These return the object that the call would reuse, or NULL. Call with the lock held. */
struct mapped_object *namespace_find_by_name(const struct open_call *call, const char *name);
struct mapped_object *namespace_find_by_id(const struct open_call *call, const struct file_id *id);

/* Records that the call has mapped this object into its namespace. Call with the lock held. */
void namespace_assign(const struct open_call *call, struct mapped_object *object);

/* Returns the namespace whose mapping of the file the call will get. Call with the lock held. */
intptr_t namespace_of_file(const struct open_call *call, const struct file_id *id);
