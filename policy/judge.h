/*
 * The verdict on a whole load: the policy's rules and the built-in ones, over every new file of a
 * closure. The shim and `jniguard check` both ask here. Any thread, with no lock held.
 */
#pragma once

#include "lib/diagnosis/diagnosis.h"
#include "policy/policy.h"

struct judge_case {
    const struct policy *policy; /* NULL allows everything */
    const char *policy_path;
    bool jni;
    bool by_vm;               /* the VM's own code asks, on its own behalf */
    bool android;             /* the platform's own libraries need no rule */
    bool by_art;              /* nor does the compiled code that ART itself opens */
    const char *vm_directory; /* the running VM's libraries, or NULL */
    const char *caller_path, *caller_run_path; /* of the object that calls; either may be NULL */
    const char *class_name;                    /* these four are NULL where unknown */
    const char *loader_name;
    const char *loader_class;
    const char *requester; /* for messages: "com.example.Foo (loader webapp#3)" */
    bool class_unreadable; /* as in policy_subject */
    bool loader_unreadable;
    const char *alias; /* the path that the VM was given, before it resolved the links; or NULL */
    uint64_t vm_since; /* the shim's rules_vm_since */
    struct text *moved_denials; /* judge_closure's own */
};

struct judge_verdict {
    bool denied;
    const char *rule; /* the rule that denied, or that allowed the first file; or NULL */
    bool by_rule;     /* an allow rule of the policy admitted the first file */
    bool pinned;      /* and that rule has a digest */
    /* A file that no rule allows, but on which the linker must fail. It has no code to deny. */
    const struct closure_file *no_library;
};

/*
 * Judges the closure and the others of its chain. A denial sets `*denial`, unless that is NULL. A
 * file that a rule has had hashed is left pinned.
 */
struct judge_verdict judge_closure(const struct judge_case *load, struct closure *closure,
                                   enum denial_moment moment, struct finding *denial);

/* The verdict on the file at `index` alone. */
struct judge_verdict judge_file(const struct judge_case *load, struct closure *closure,
                                size_t index, enum denial_moment moment, struct finding *denial);

/* The built-in rule that covers this file ("builtin vm", ...), or NULL. It ignores `strict`. */
const char *judge_builtin_rule(const struct judge_case *load, const struct closure *closure,
                               size_t index);

/* Whether the policy has a say on this file at all. */
bool judge_applies(const struct judge_case *load, const struct closure *closure, size_t index);

/* Whether it has, the file is a library, and no built-in rule covers it. */
bool judge_needs_rule(const struct judge_case *load, const struct closure *closure, size_t index);

/* "writable_directory", for each file of an allowed load that a stranger could have put there. */
void judge_writable_directories(const struct judge_case *load, struct closure *closure,
                                struct finding_sink sink);
