/*
 * The fields of a `load` record from which `jniguard learn` builds a policy: the files that need a
 * rule, the symbolic links that led to them, and their digests. Call with no lock held.
 */
#pragma once

#include "policy/judge.h"

/*
 * Appends `needs_rule`, `may_need_rule`, `public` and `outside_vm` to a record. `alias` is the path
 * that the VM was given before it resolved links, or NULL.
 */
void learn_fields_add(struct text *line, const struct judge_query *query,
                      const struct closure *closure, const char *alias);

/*
 * Hashes temporary files, which a policy can identify only by digest and which are often deleted
 * right after the load. If a rule already allows the load, only random file names are hashed.
 */
void learn_fields_hash_temporary(const struct judge_query *query, struct closure *closure,
                                 bool by_rule);

/* Hashes the files that a failure or denial concerns, so that a baseline can tell builds apart. */
void learn_fields_hash_failed(const struct judge_query *query, struct closure *closure,
                              bool is_denied);
