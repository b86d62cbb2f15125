/* The policy and mode in force. The policy is read at the first load. Call with no lock held. */
#pragma once

#include "policy/policy.h"

/* What the pointers name lasts as long as the process. */
struct rules {
    const struct policy *policy; /* NULL if none is named or binds this process, or if `broken` */
    const char *path;            /* NULL if none is named */
    bool broken;
    bool audit;
    enum policy_mode one_loader; /* never POLICY_ENFORCE in audit mode */
};

/*
 * If the policy is broken, adds the reason to `error`, unless that is NULL. A fault that may pass,
 * such as a lack of descriptors, is not remembered.
 */
struct rules rules_get(struct text *error);

/*
 * Reads the rules again, after startup_override. If the policy is broken it adds the reason to
 * `error`, changes nothing and returns false. The old rules are never freed: a load may hold them.
 */
bool rules_reload(struct text *error);

/*
 * Says that the process holds a VM, or may. A policy that is for JVMs binds it from now on. `since`
 * is the sequence of the last object that came with the VM, or else 1.
 */
void rules_note_vm(uint64_t since);

/* The first such `since`, or 0. */
uint64_t rules_vm_since(void);

/* Whether a policy could deny a load of this kind. */
bool rules_police(const struct rules *rules, bool jni);
