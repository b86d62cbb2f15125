/*
 * The policy: reading one, and asking it about one file. It knows nothing of hooks or linkers.
 * A loaded policy never changes, so any thread may match against it. Call with no lock held.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "lib/base/text.h"

enum {
    POLICY_LARGEST = 4 * 1024 * 1024,
    POLICY_MOST_RULES = 50000,
};

struct policy;

enum policy_mode {
    POLICY_ENFORCE,
    POLICY_AUDIT,
    POLICY_OFF, /* one_loader only */
};

/* Whose right to change a file counts against it. */
enum policy_writers {
    WRITERS_PUBLIC,   /* "deny_public": any user at all could change or replace it */
    WRITERS_STRANGER, /* "warn": or could have put it there, as in /tmp */
    WRITERS_OTHER,    /* "deny": any but root and the process's own could, a deploy account too */
};

struct policy_settings {
    enum policy_mode mode;
    enum policy_mode one_loader;
    bool jni_only; /* "scope": "jni" */
    bool jvm_only; /* "processes": "jvm" */
    bool strict;
    enum policy_writers other_writers;
    bool allows_all; /* no rule can deny a file, and other_writers is not "deny" */
    size_t allow_count;
    size_t deny_count;
};

/* Gives the value of a variable for ${VAR} and ~, or NULL if it is unset. */
typedef const char *policy_getenv(const char *name);

/*
 * Reads the file at the absolute `path`. On failure returns NULL and adds one line to `error`:
 * "PATH:LINE:COLUMN: cause", or "PATH: cause" where there is no position. Then errno is EINVAL
 * for a fault in the text, and otherwise the system's reason (ENOENT, EMFILE, ENOMEM, ...).
 */
struct policy *policy_load(const char *path, policy_getenv *variables, struct text *error);

void policy_free(struct policy *policy);
const struct policy_settings *policy_settings(const struct policy *policy);

/* One file, and who asks for it. What is unknown is NULL. */
struct policy_subject {
    const char *path; /* real and absolute; "/a/base.apk!/lib/x86/libx.so" inside an archive */
    const char *class_name;
    const char *loader_name;
    const char *loader_class;
    bool class_unreadable; /* there is one, but it could not be read */
    bool loader_unreadable;
    /* Called only once a rule's other fields have matched. 64 hex digits, or NULL on failure. */
    const char *(*digest)(void *context);
    void *context;
    /* If set, it starts empty and spares the files of one load from resolving the deny rules anew.
     */
    struct text *moved_denials;
    bool as_if_read_now; /* follow the allow rules' links anew, only to explain a denial */
};

enum policy_outcome {
    POLICY_NO_RULE,
    POLICY_ALLOWED,
    POLICY_DENIED,
};

struct policy_match {
    enum policy_outcome outcome;
    const char *rule; /* the deciding rule, as "allow[0] /opt/app/lib"; the policy owns it */
    bool pinned;      /* that rule has a digest */
    /* With POLICY_NO_RULE: an allow rule whose dir and name matched, and the key that did not. */
    const char *near_rule;
    const char *near_key;
    bool other_names; /* or else: some allow rule covers its directory, for another name */
};

/*
 * Deny wins. A digest, class or loader that cannot be read matches a deny rule and no allow rule.
 * Each denied place is resolved again. The other rules are indexed, so their number costs no time.
 */
struct policy_match policy_match(const struct policy *policy, const struct policy_subject *subject);
