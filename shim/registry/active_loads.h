/*
 * The loads whose constructors or JNI_OnLoad are running, so that `jniguard status` and the exit
 * record can say where each load has got to. Only the loading thread changes its active_load. The
 * functions take the lock themselves, and do nothing for a NULL load.
 */
#pragma once

#include "lib/diagnosis/diagnosis.h"

struct active_load {
    uint64_t load_id;
    const char *path;
    bool jni;
    bool in_onload;

    unsigned fork_depth;
    struct active_load *outer; /* the enclosing load on the same thread */
    struct active_load *next;
    struct onload_evidence evidence;
    char call[256]; /* the JNI call in progress, such as "FindClass(com/example/Foo)", or empty */
};

/* Returns the thread's new innermost load, or NULL if `path` is NULL or memory runs out. */
struct active_load *active_load_begin(uint64_t load_id, const char *path, bool jni, bool in_onload);
void active_load_end(struct active_load *load);

/* Records the JNI call in progress, or its end if `function` is NULL. `subject` may be NULL. */
void active_load_set_call(struct active_load *load, const char *function, const char *subject);

/* Copies the message of a failure inside the load. NULL means that the library has recovered. */
void active_load_set_failure(struct active_load *load, const char *message);

/* Return whether any load is active, and whether any has ever been. Neither takes the lock. */
bool active_load_has_any(void);
bool active_load_has_begun(void);

/*
 * Returns the next older active load, or the newest for NULL. Those inherited through fork, which
 * are the oldest, are left out. Call with the lock held.
 */
const struct active_load *active_load_next(const struct active_load *previous);
