/*
 * Reads a policy, and matches single files against its rules. A loaded policy never changes, so any
 * thread may match against it. Call with no lock held.
 */
#pragma once

#include "lib/base/arena.h"
#include "lib/base/text_buffer.h"

enum {
    POLICY_MAX_BYTES = 4 * 1024 * 1024,
    POLICY_MAX_RULES = 50000,
};

struct policy;

enum policy_mode {
    POLICY_ENFORCE,
    POLICY_AUDIT,
    POLICY_OFF, /* valid only for one_loader */
};

/* The values of "other_writers", and the files that each one objects to. */
enum policy_writers {
    WRITERS_DENY_PUBLIC, /* "deny_public": a file that any user at all could change or replace */
    WRITERS_WARN,        /* "warn": also a file directly in a sticky directory such as /tmp */
    WRITERS_DENY, /* "deny": a file that anyone but root and the process's user could change */
};

struct policy_settings {
    enum policy_mode mode;
    enum policy_mode one_loader;
    bool jni_only; /* "scope": "jni" */
    bool jvm_only; /* "processes": "jvm" */
    bool strict;
    enum policy_writers other_writers;
    bool allows_all; /* a rule allows "/", no rule denies, and other_writers is not "deny" */
    size_t allow_count;
    size_t deny_count;
};

/* Returns the value of an environment variable, for ${NAME} and ~ in rules, or NULL if unset. */
typedef const char *policy_getenv(const char *name);

/*
 * Reads the policy at the absolute `path`. On failure, returns NULL and adds one line to `error`:
 * "PATH:LINE:COLUMN: cause", or "PATH: cause". errno is then EINVAL for a mistake in the policy,
 * and otherwise the system's reason, such as ENOENT or ENOMEM.
 */
struct policy *policy_load(const char *path, policy_getenv *variables, struct text *error);

void policy_free(struct policy *policy);
const struct policy_settings *policy_settings(const struct policy *policy);

/* The rules whose links lead elsewhere than when the policy was read. Start from {0}. */
struct policy_relinked {
    bool is_filled;
    struct arena arena; /* the caller frees this after the last policy_match */
    const struct location *locations;
    const struct rule *unresolved; /* the first rule whose links could not be followed */
};

/* A file to match against the rules, and who asks for it. An unknown string is NULL. */
struct policy_subject {
    const char *path; /* real and absolute; "/a/base.apk!/lib/x86/libx.so" inside an archive */
    const char *class_name;
    const char *loader_name;
    const char *loader_class;
    bool class_unreadable; /* a class asked for the file, but its name could not be read */
    bool loader_unreadable;
    /* Returns the file's SHA-256 in hex, or NULL. It is called only if a rule depends on it. */
    const char *(*digest)(void *context);
    void *context;
    struct policy_relinked *relinked_denials; /* optional; shared by all files of one load */
    bool as_if_read_now; /* also follow the allow rules' links again, to explain a denial */
    bool by_path_only;   /* skip the rules that have no "file", "dir" or "name" */
};

enum policy_outcome {
    POLICY_NO_RULE,
    POLICY_ALLOWED,
    POLICY_DENIED,
};

/* The policy owns the strings. */
struct policy_match {
    enum policy_outcome outcome;
    const char *rule;      /* the deciding rule's label, such as "allow[0] /opt/app/lib" */
    bool pinned;           /* the deciding rule, or else `near_rule`, has "sha256" */
    bool by_name;          /* the deciding rule has "name" */
    bool by_requester;     /* likewise, it has "class" or "loader" */
    const char *near_rule; /* with POLICY_NO_RULE, an allow rule whose path matched, or NULL */
    const char *near_key;  /* the key of `near_rule` that did not match */
};

/*
 * Finds the rule that decides about a file, trying the deny rules first. A digest, class or loader
 * that cannot be read matches a deny rule and no allow rule. Preserves errno.
 */
struct policy_match policy_match(const struct policy *policy, const struct policy_subject *subject);
