/*
 * Decides whether a load may go ahead, by applying the policy's rules and the built-in rules to
 * every file that the load would map, and says why not. Call from any thread, with no lock held.
 */
#pragma once

#include "lib/diagnosis/diagnosis.h"
#include "policy/policy.h"

/* The policy in force, and what is known about who asks for a load. An unknown string is NULL. */
struct judge_query {
    const struct policy *policy; /* NULL allows everything */
    const char *policy_path;
    bool jni;
    const char *api;             /* for a foreign load: "ffm", "jna" or "jffi" */
    bool by_vm;                  /* the VM is loading the library for itself */
    bool android;                /* the process runs on Android */
    bool by_art;                 /* the caller is ART's own code */
    const char *vm_directory;    /* the directory of the running VM's libraries */
    const char *caller_path;     /* the object that called dlopen */
    const char *caller_run_path; /* the RUNPATH or RPATH of the object that called dlopen */
    const char *class_name;
    const char *loader_name;
    const char *loader_class;
    const char *requester; /* for messages, such as "com.example.Foo (loader webapp#3)" */
    bool class_unreadable; /* a class asked for the load, but its name could not be read */
    bool loader_unreadable;
    const char *alias; /* the path that the VM was given, before the VM resolved its links */
    uint64_t vm_since; /* when the process got its VM, as rules_vm_since returns it */
    struct policy_relinked *relinked_denials; /* set only by judge_closure */
};

struct judge_verdict {
    bool denied;
    const char *rule; /* the rule that denied a file, or that allowed the requested one; or NULL */
    bool by_rule;     /* the policy, rather than a built-in rule, allowed the requested file */
    /* A file that no rule allows but that is not a library, so the linker fails on it anyway. */
    const struct closure_file *no_library;
};

/*
 * Judges every file of `closure` and of its alternatives in `closure->other`. A denial is explained
 * in `*denial`, unless that is NULL. A file that was hashed for a rule is left pinned.
 */
struct judge_verdict judge_closure(const struct judge_query *query, struct closure *closure,
                                   enum denial_moment moment, struct finding *denial);

/* Does what judge_closure does, for the one file at `index`. */
struct judge_verdict judge_file(const struct judge_query *query, struct closure *closure,
                                size_t index, enum denial_moment moment, struct finding *denial);

/*
 * Judges a foreign load of a file that is mapped already. That runs no code, so only a rule's
 * "class" or "loader" can deny it. `is_dependency` means that no dlopen mapped the file by name.
 */
struct judge_verdict judge_requester(const struct judge_query *query, struct closure *closure,
                                     bool is_dependency, struct finding *denial);

/* Returns the built-in rule that covers a file, such as "builtin vm", or NULL. Ignores "strict". */
const char *judge_builtin_rule(const struct judge_query *query, const struct closure *closure,
                               size_t index);

/* Returns whether a policy applies to a file. Most files that are mapped already are exempt. */
bool judge_applies(const struct judge_query *query, const struct closure *closure, size_t index);

/* Returns whether a file is a library that only a rule in "allow" would let in. */
bool judge_needs_rule(const struct judge_query *query, const struct closure *closure, size_t index);

/* Warns of each file in a JNI load that another user could plant, if its rule has no digest. */
void judge_writable_directories(const struct judge_query *query, struct closure *closure,
                                struct finding_sink sink);
