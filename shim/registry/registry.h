/*
 * The registry records which class loader owns each JNI library, and the state of the library's
 * JNI_OnLoad. The rules follow ART's LoadNativeLibrary: a library has one owner, JNI_OnLoad runs
 * once, and the owner's other threads wait for the result. An entry ends with the VM's last
 * dlclose.
 *
 * Every function takes the lock itself. Call registry_claim and registry_onload_begin without the
 * lock, because they may wait.
 */
#pragma once

#include "lib/base/hash_table.h"
#include "lib/diagnosis/diagnosis.h"
#include "shim/registry/loader.h"

/* A library is a file in a linker namespace. A hard link is the same library; a copy is not. */
struct registry_key {
    struct file_id file;
    intptr_t namespace_id;
};

/* The values from ONLOAD_JNI_ERR on are failures. */
enum onload_result {
    ONLOAD_NOT_RUN,
    ONLOAD_RUNNING,
    ONLOAD_OK,
    ONLOAD_ABSENT,
    ONLOAD_JNI_ERR,
    ONLOAD_BAD_VERSION,
    ONLOAD_EXCEPTION,
    ONLOAD_INTERRUPTED, /* The process was forked while another thread was in JNI_OnLoad. */
};

/* The immutable part of a registry entry, known when the library is claimed. */
struct registry_facts {
    struct registry_key key;
    struct file_stamp stamp;
    const char *path;
    const char *requested;
    const char *class_name; /* the requesting class, or NULL */
    struct loader *owner;
    uint64_t load_id;
    uint64_t loaded_at;     /* wall-clock time in nanoseconds, or 0 if unknown */
    bool looks_up_onunload; /* The VM looks up JNI_OnUnload before each of its dlclose calls. */
    bool is_vm_or_system;
};

/* An entry is reference-counted, and stays readable after its removal from the registry. */
struct registry_entry {
    struct registry_facts facts;
    atomic_uint references;
    _Atomic enum onload_result onload; /* changed only under the lock */

    /* The lock guards the remaining fields. */
    void *handle;
    unsigned handles;        /* the number of the VM's opens, finished or in progress */
    unsigned pending_closes; /* the closes for which `unloader` has looked up JNI_OnUnload */
    const struct thread *unloader;
    unsigned onload_runs;
    int32_t returned;
    char *registered;      /* the classes that JNI_OnLoad passed to RegisterNatives, or NULL */
    struct thread *runner; /* the thread that is opening, initialising or closing the library */
    unsigned runner_fork_depth;
    struct text other_names; /* other spellings of `requested`, as consecutive strings */
    struct registry_entry *next;
    struct table_node by_key;
};

enum registry_answer {
    REGISTRY_UNCLAIMED, /* No claim was made, or memory ran out. */
    REGISTRY_NEW,
    REGISTRY_REPEAT,
    REGISTRY_FAILED_BEFORE,
};

struct registry_claim {
    enum registry_answer answer;
    struct registry_entry *entry;       /* the requester's entry, or NULL if it was refused */
    struct registry_entry *conflicting; /* the entry of another owner, or NULL */
};

enum registry_options {
    REGISTRY_REFUSES_CONFLICTS = 1, /* Refuse a library that another loader owns. */
    REGISTRY_REFUSES_FAILED = 2,    /* Refuse a library whose JNI_OnLoad has failed. */
    REGISTRY_WAITS = 4,             /* Wait for a load in progress by the same loader. */
};

/*
 * Claims a library for facts->owner before `thread` opens it, and counts one open. The caller
 * reports the outcome with registry_opened, and then releases the claim.
 */
struct registry_claim registry_claim(const struct registry_facts *facts, struct thread *thread,
                                     unsigned options);
void registry_release_claim(struct registry_claim *claim);

/* Records the dlopen that followed a claim, whose entry may be NULL. A NULL handle undoes it. */
void registry_opened(struct registry_entry *entry, void *handle);

/* Wakes the threads that wait for `thread`, whose load has ended without running JNI_OnLoad. */
void registry_skip_onload(struct registry_entry *entry, const struct thread *thread);

/*
 * Returns true if the caller is to run JNI_OnLoad and then call registry_onload_end. With `once`,
 * returns false if JNI_OnLoad has already started, and sets `*returned` to the result for the VM.
 */
bool registry_onload_begin(struct registry_entry *entry, bool once, int32_t *returned);
void registry_onload_end(struct registry_entry *entry, enum onload_result result, int32_t returned);

/*
 * Notes a dlsym of JNI_OnUnload, which a VM makes once before each dlclose (ART makes all of the
 * lookups first). Returns whether JNI_OnUnload should run: once for each JNI_OnLoad that ran.
 */
bool registry_note_onunload_lookup(void *handle);

/*
 * Counts a dlclose, unless it pairs with a plain dlopen. `opens` is the handle's count of all
 * opens, and `failing` is the entry of a load that the VM is abandoning, or NULL. After the VM's
 * last close, returns the entry: the caller records the unload and then calls registry_end.
 */
struct registry_entry *registry_close(void *handle, unsigned opens, struct registry_entry *failing);
void registry_end(struct registry_entry *entry);

/* Return the matching entry of `owner`, else the oldest match, else NULL. Release the result. */
struct registry_entry *registry_find(const struct registry_key *key, const struct loader *owner);
struct registry_entry *registry_find_requested(const char *requested, const struct loader *owner);

/* Visits the entries, oldest first, with the lock held. */
void registry_each(void (*visit)(void *context, const struct registry_entry *entry), void *context);

/*
 * Returns the entries, oldest first, in an array that ends with NULL; or NULL if memory runs out.
 * Release each entry, and free the array.
 */
struct registry_entry **registry_list(bool with_vm_and_system);

/* Add or release a reference. Both functions accept NULL. */
struct registry_entry *registry_retain(struct registry_entry *entry);
void registry_release(struct registry_entry *entry);

/* Explains why a second loader was refused. `owned` is NULL if the first load was never seen. */
struct finding registry_explain_conflict(const char *path, const struct loader *requester,
                                         const struct registry_facts *owned, struct holder holder);

/* Returns the name of a JNI_OnLoad result in the trace, such as "jni_err". */
const char *registry_onload_name(enum onload_result result);
