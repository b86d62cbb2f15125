/*
 * The registry: which class loader owns which library, and how far its JNI_OnLoad has got. Every
 * function takes the lock itself. Those that may wait must be called without it.
 */
#pragma once

#include "lib/base/table.h"
#include "lib/diagnosis/diagnosis.h"
#include "shim/registry/loader.h"

/* A library is a file in a linker namespace, however its path is spelt. */
struct registry_key {
    struct file_id file;
    intptr_t space;
};

enum onload_result {
    ONLOAD_NOT_RUN,
    ONLOAD_RUNNING,
    ONLOAD_OK,
    ONLOAD_ABSENT,
    ONLOAD_JNI_ERR,
    ONLOAD_BAD_VERSION,
    ONLOAD_EXCEPTION,
    ONLOAD_INTERRUPTED, /* by fork, which left the running thread behind */
};

/* What is known of a library when it is claimed. None of it changes afterwards. */
struct registry_facts {
    struct registry_key key;
    struct file_stamp stamp;
    const char *path;
    const char *requested;
    const char *class_name; /* may be NULL */
    struct loader *owner;
    uint64_t load_id;
    uint64_t loaded_at;        /* wall clock */
    bool closes_are_announced; /* the VM looks up JNI_OnUnload before each of its dlclose calls */
    bool quiet;                /* the VM's or the platform's own */
};

/* A name under which the owner has asked for a library. A VM may keep its own table by these. */
struct registry_spelling {
    struct table_node node;
    struct registry_entry *entry;
    struct registry_spelling *next;
    const char *text;
};

/* Counted: it stays readable after it has left the registry. */
struct registry_entry {
    struct registry_facts facts;

    /* The registry's own, under the lock. */
    unsigned references;
    unsigned handles;   /* the VM's, open or being opened */
    unsigned announced; /* closes to come, for which `unloader` has looked up JNI_OnUnload */
    const struct thread *unloader;
    unsigned onload_runs;
    enum onload_result onload;
    int32_t returned;
    char *registered; /* as in struct loaded_file; JNI_OnLoad's watch sets it */
    void *handle;
    struct thread *runner; /* is opening it, or in its JNI_OnLoad; others of its loader wait */
    unsigned runner_fork_depth;
    struct table_node by_key;
    struct table_node by_handle;
    struct registry_spelling spelling; /* the first of a list */
    struct registry_entry *previous;
    struct registry_entry *next;
};

enum registry_answer {
    REGISTRY_NEW,
    REGISTRY_REPEAT,
    REGISTRY_FAILED_BEFORE,
    REGISTRY_CONFLICT,
    REGISTRY_NO_MEMORY,
};

struct registry_claim {
    enum registry_answer answer;
    struct registry_entry *entry; /* the asker's, with one handle counted; NULL if it is refused */
    struct registry_entry *conflicting; /* of a conflict */
};

enum registry_options {
    REGISTRY_REFUSES_CONFLICTS = 1,
    REGISTRY_REFUSES_FAILED = 2,
    REGISTRY_WAITS = 4,
};

/* Claims a library for facts->owner, on behalf of `thread`. The caller drops both entries. */
struct registry_claim registry_claim(const struct registry_facts *facts, struct thread *thread,
                                     unsigned options);

/* Ends a claim's opening. With no handle, the claim is undone. */
void registry_opened(struct registry_entry *entry, void *handle);

/* Says that `thread` will not run JNI_OnLoad now, so that nobody waits for it. */
void registry_stand_down(struct registry_entry *entry, const struct thread *thread);

/*
 * True if this thread is to run JNI_OnLoad and then call registry_onload_end. With `once` it is
 * false when the function has run or is running, and `*returned` is what to give the VM instead.
 */
bool registry_onload_begin(struct registry_entry *entry, bool once, int32_t *returned);
void registry_onload_end(struct registry_entry *entry, enum onload_result result, int32_t returned);

/*
 * Notes that this thread has looked up JNI_OnUnload, as a VM does once for each close to come; ART
 * looks up all before it closes any. False if that close has no JNI_OnLoad of its own to pair with.
 */
bool registry_announce_close(void *handle);

/*
 * Counts a dlclose. It is the VM's if it was announced, or if the VM is giving up its load of
 * `failing`; otherwise `opens`, the handle's count of opens of every kind, decides. If that was the
 * last handle, the entry is returned still blocking the library: record that, then registry_end.
 */
struct registry_entry *registry_close(void *handle, unsigned opens, struct registry_entry *failing);
void registry_end(struct registry_entry *entry);

/* These return an entry for the caller to drop, or NULL. `owner`'s own entry comes first. */
struct registry_entry *registry_find(const struct registry_key *key, const struct loader *owner);
struct registry_entry *registry_find_requested(const char *requested, const struct loader *owner);

/* Visits the entries from the oldest, with the lock held. */
void registry_each(void (*visit)(void *context, const struct registry_entry *entry), void *context);

/* Both accept NULL. */
struct registry_entry *registry_hold(struct registry_entry *entry);
void registry_drop(struct registry_entry *entry);

/* For a refusal by jniguard or by the VM. `owned` is NULL if jniguard never saw that load. */
struct finding registry_explain_conflict(const char *path, const struct loader *requester,
                                         const struct registry_facts *owned);

/* The trace's word for a result. */
const char *registry_onload_name(enum onload_result result);
