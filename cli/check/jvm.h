/*
 * The process that `check` and `which` imagine: the JVM of JAVA_HOME, or of the `java` on PATH,
 * once it has started. Only what every start maps counts as mapped: the JVM's other libraries are
 * searched for and judged like any file.
 */
#pragma once

#include "cli/check/symbols.h"
#include "lib/diagnosis/surroundings.h"

struct jvm {
    char *directory;           /* of its libraries; NULL if no JVM was found */
    char *bin;                 /* of its launcher, or NULL */
    struct elf_file *launcher; /* or NULL */
    struct resolver_object program;
    struct resolver_process process;
    struct surroundings around; /* for a diagnosis; it lists nothing as loaded */
    struct closure *started;    /* the loads of its start, in order */
    size_t parts;
    size_t launcher_parts;  /* the first of them, which precede the shim */
    size_t global_parts;    /* those and the VM */
    struct symbols globals; /* what those define for every later library */
};

/* The structure must not move afterwards. */
void jvm_imagine(struct jvm *jvm);
void jvm_free(struct jvm *jvm);

/* What System.load(path) would map. Exits if that cannot be known. */
void jvm_resolve(const struct jvm *jvm, const char *path, struct closure *closure);

/* A file of such a closure, with its ELF facts even if the JVM has it mapped. */
const struct closure_file *jvm_file(const struct jvm *jvm, const struct closure_file *file);

/* Adds what a library of this closure can bind to, beyond the globals. */
void jvm_add_local_symbols(const struct jvm *jvm, const struct closure *closure,
                           struct symbols *symbols);
