/* Collects allow rules, and writes them in sorted order as a new policy or into an old one. */
#pragma once

#include "policy/source.h"

/* The policy that `learn --policy` extends. Its text is kept as it is, with its comments. */
extern struct old_policy {
    struct policy *policy; /* NULL if there is none */
    struct policy_source source;
    const char *last_byte; /* that of the content of the list "allow" */
    const char *end;       /* the ']' of that list */
} old_policy;

/* Sets `old_policy`, or exits with a message. */
void policy_writer_extend(const char *path);

/*
 * Adds a rule. `members` is the JSON between its braces, without "sha256". `digest` and its
 * `comment` may be NULL.
 */
void policy_writer_add(const char *members, const char *digest, const char *comment);

/* Appends the policy, and forgets the rules. Returns false if it is larger than the shim accepts.
 */
bool policy_writer_write(bool jvm_only, struct text *out);
