/*
 * The loads whose constructors or JNI_OnLoad are running, so that the end of the process, and
 * `status`, can say where each is. Only its own thread changes one. These take the lock themselves,
 * and accept NULL.
 */
#pragma once

#include "lib/diagnosis/diagnosis.h"

struct active_load {
    uint64_t load_id;
    const char *path;
    bool jni;
    bool in_onload;

    const struct thread *thread;
    unsigned fork_depth;
    struct active_load *outer, *previous, *next;
    struct onload_evidence evidence;
    char call[256]; /* "FindClass(com/example/Foo)", or empty between JNI calls */
};

/* NULL without memory. */
struct active_load *active_load_begin(uint64_t load_id, const char *path, bool jni, bool in_onload);
void active_load_end(struct active_load *load);

/* `subject` may be NULL, and with a NULL `function` the call has returned. */
void active_load_set_call(struct active_load *load, const char *function, const char *subject);

/* Copies the message. With NULL it notes that the library has gone on after the last one. */
void active_load_set_failure(struct active_load *load, const char *message);

/* Whether there is one, and whether there ever was. These take no lock. */
bool active_load_has_any(void);
bool active_load_has_begun(void);

/* Visits those of this process, with the lock held. */
void active_load_each(void (*visit)(void *context, const struct active_load *load), void *context);
