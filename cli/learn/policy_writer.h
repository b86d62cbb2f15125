/* Collects allow rules, and writes them in sorted order as a new policy or into an old one. */
#pragma once

#include "cli/learn/old_policy.h"

struct learned_rule {
    struct dict_entry entry;
    const char *comment; /* for the digest, or NULL */
};

#define POLICY_WRITER_RULES ((struct dict){sizeof(struct learned_rule)})

/*
 * Adds a rule. `members` is the JSON between its braces, without "sha256". `digest` and its
 * `comment` may be NULL.
 */
void policy_writer_add(struct dict *rules, const char *members, const char *digest,
                       const char *comment);

/* Appends the policy to `out`. Returns false if it is larger than the shim accepts. */
bool policy_writer_write(struct dict *rules, bool jvm_only, const struct old_policy *old,
                         struct text *out);
