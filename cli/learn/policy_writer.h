/* Collects allow rules as the keys of a dict, and writes them as a sorted JSON policy. */
#pragma once

#include "cli/trace/dict.h"

/* Adds a rule. `members` is the JSON between its braces, without "sha256". `digest` may be NULL. */
void policy_writer_add(struct dict *rules, const char *members, const char *digest);

/* Appends the policy to `out`. Returns false if it is larger than the shim accepts. */
bool policy_writer_write(struct dict *rules, bool jvm_only, struct text *out);
