/* What a `load` record tells `jniguard learn` about the files that a policy must allow. */
#pragma once

#include "policy/judge.h"

/*
 * Adds `needs_rule`, `may_need_rule` and `public`. `alias` is the path that the VM was given, or
 * NULL. Call with no lock held.
 */
void needs_add(struct text *line, const struct judge_case *question, const struct closure *closure,
               const char *alias);

/* Hashes the files that `learn` will want to pin. `by_rule`: a rule admits the load already. */
void needs_hash_temporary_files(const struct judge_case *question, struct closure *closure,
                                bool by_rule);

/* Hashes the files that a failure or denial may be about, so that a baseline can tell them apart.
 */
void needs_hash_at_fault(const struct judge_case *question, struct closure *closure,
                         bool is_denied);
