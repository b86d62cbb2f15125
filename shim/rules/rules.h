/* The policy and the mode in force, which are read at the first load. Call with no lock held. */
#pragma once

#include "policy/policy.h"

/* The policy and the path in struct rules last until the process ends. */
struct rules {
    const struct policy *policy; /* NULL if no policy applies to the process, or if `broken` */
    const char *path;            /* NULL if no policy is named */
    bool broken;                 /* A policy is named but cannot be used. */
    bool audit;
    enum policy_mode one_loader; /* never POLICY_ENFORCE in audit mode */
};

/*
 * Returns the rules. If the policy is broken, appends the reason to `error`, which may be NULL.
 * After a transient error, such as running out of descriptors, the next call reads the file again.
 */
struct rules rules_get(struct text *error);

/*
 * Reads the rules again after startup_override. If the policy is broken, appends the reason to
 * `error`, keeps the old rules and returns false. Old rules are never freed, as a load may use
 * them.
 */
bool rules_reload(struct text *error);

/*
 * Notes that the process contains a VM, or might, which activates a "processes": "jvm" policy.
 * `since` is the sequence number of the last object that was mapped with the VM, or 1 if unknown.
 */
void rules_note_vm(uint64_t since);

/* Returns the `since` of the first call of rules_note_vm, or 0 if there has been no call. */
uint64_t rules_vm_since(void);

/* Returns whether the rules could deny some JNI load or, if `jni` is false, some plain dlopen. */
bool rules_can_deny(const struct rules *rules, bool jni);
