/*
 * The loads whose constructors or JNI_OnLoad are running, so that the end of the process, and
 * `status`, can say where each is. Only its own thread changes one. These take the lock themselves,
 * and accept NULL.
 */
#pragma once

#include "lib/diagnosis/diagnosis.h"

struct underway {
    uint64_t load_id;
    const char *path;
    bool jni;
    bool in_onload;

    const struct thread *thread;
    unsigned fork_depth;
    struct underway *outer, *previous, *next;
    struct onload_evidence evidence;
    char call[256]; /* "FindClass(com/example/Foo)", or empty between JNI calls */
};

/* NULL without memory. */
struct underway *underway_begin(uint64_t load_id, const char *path, bool jni, bool in_onload);
void underway_end(struct underway *load);

/* `subject` may be NULL, and with a NULL `function` the call has returned. */
void underway_set_call(struct underway *load, const char *function, const char *subject);

/* Copies the message. With NULL it notes that the library has gone on after the last one. */
void underway_set_failure(struct underway *load, const char *message);

/* Whether there is one, and whether there ever was. These take no lock. */
bool underway_has_any(void);
bool underway_has_begun(void);

/* Visits those of this process, with the lock held. */
void underway_each(void (*visit)(void *context, const struct underway *load), void *context);
