/*
 * The process that `check` and `which` imagine: the JVM of JAVA_HOME, or of the `java` on PATH,
 * once it has started. All the libraries of its installation count as mapped.
 */
#pragma once

#include "cli/check/symbols.h"
#include "lib/diagnosis/surroundings.h"

struct jvm {
    char *directory; /* of its libraries; NULL if no JVM was found */
    struct resolver_process process;
    struct surroundings around; /* for a diagnosis; it lists nothing as loaded */
    struct closure started[3]; /* the launcher, the VM and the C library, with their dependencies */
    struct symbols globals;    /* what those define for every later library */
};

/* The structure must not move afterwards. */
void jvm_imagine(struct jvm *jvm);
void jvm_free(struct jvm *jvm);

/* What System.load(path) would map. Exits if that cannot be known. */
void jvm_resolve(const struct jvm *jvm, const char *path, struct closure *closure);

/* Adds what a library of this closure can bind to, beyond the globals. */
void jvm_add_local_symbols(const struct jvm *jvm, const struct closure *closure,
                           struct symbols *symbols);
