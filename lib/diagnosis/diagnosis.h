/*
 * Explaining a closure's faults. Each message is the fact, then the remedy, with no "jniguard:"
 * in front. These functions read files again, and have the resolver's rules for threads and locks.
 */
#pragma once

#include "lib/base/text.h"
#include "lib/resolver/resolver.h"

/*
 * Why the load fails: returns the trace's `cause`, and adds to `message`. `linker_error` is the
 * real dlerror text, and then the cause is at worst "unknown". With NULL for it this predicts from
 * the files alone, and returns NULL if they show no reason to fail.
 */
const char *diagnose_failure(const struct closure *closure, const char *linker_error,
                             struct text *message);

/* The same for the first hazardous file of the chain, if there is one; else NULL. */
const char *diagnose_hazard(const struct closure *closure, struct text *message);

/* Receives a warning's `cause`, the file it is about, and the message. */
typedef void diagnose_report(void *context, const char *cause, const char *path,
                             const char *message);

/* "executable_stack", for each new file that asks for one. Reads nothing. */
void diagnose_executable_stack(const struct closure *closure, diagnose_report *report,
                               void *context);

/* Whether the linker could bind this symbol. `version` may be NULL. */
typedef bool diagnose_lookup(void *context, const char *symbol, const char *version);

/*
 * "unresolved_symbol", once for each new file outside the system's directories that binds
 * functions lazily and imports one that `defined` does not know.
 */
void diagnose_unresolved(const struct closure *closure, diagnose_lookup *defined,
                         diagnose_report *report, void *context);

/*
 * Predicts "undefined_symbol", or returns NULL: a new file outside the system's directories has an
 * import that is bound at once, even under RTLD_LAZY, and that `defined` does not know.
 */
const char *diagnose_undefined(const struct closure *closure, diagnose_lookup *defined,
                               void *context, struct text *message);

/*
 * For Android: adds " was not found in PLACES", and what the app's APKs hold instead of the file
 * `name`. Those are `archives` and the ones that `places` lie in. Both lists are joined by ':'.
 */
void diagnose_absent_from_app(const char *name, const char *places, const char *archives,
                              struct text *message);

/* Adds "libtop.so needs libmid.so, which needs libdep.so" for the file at `index`. */
void diagnose_chain(const struct closure *closure, size_t index, struct text *message);
