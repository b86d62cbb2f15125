/*
 * Models a JVM that has just started, to predict what System.load would do in it without running
 * any code. The JVM is that of JAVA_HOME, or else of the `java` on PATH. Only the libraries that
 * every start maps count as loaded; the JVM's other libraries are searched for like any file.
 */
#pragma once

#include "cli/check/findings.h"
#include "lib/base/arena.h"
#include "lib/evidence/process_info.h"
#include "lib/resolver/resolver.h"

/* A scope of symbols that a library's imports can bind to. */
struct definitions {
    struct table table;
    struct arena arena;
    const struct definitions *outer; /* the enclosing scope, or NULL */
};

struct jvm_model {
    char *directory;           /* the directory of libjava.so; NULL if no JVM was found */
    char *bin;                 /* the launcher's directory, or NULL */
    struct elf_file *launcher; /* bin/java, or NULL */
    struct resolver_object program;
    struct resolver_process process;
    struct process_info process_info; /* passed to diagnoses; it lists no loaded files */
    struct closure *startup;          /* the loads that start the JVM, in order */
    size_t startup_count;
    size_t launcher_count;      /* how many are the launcher's dependencies, which no policy sees */
    size_t global_count;        /* how many are in the global scope: the launcher's and libjvm.so */
    struct definitions globals; /* the symbols in the global scope */
};

/* Finds the JVM and resolves its start-up libraries. The structure must not move afterwards. */
void jvm_model_init(struct jvm_model *jvm);
void jvm_model_free(struct jvm_model *jvm);

/* Finds the files that System.load(path) would map. Exits if they cannot be determined. */
void jvm_model_resolve(const struct jvm_model *jvm, const char *path, struct closure *closure);

/* Reports the faults that loading `closure`, from jvm_model_resolve, would run into. */
void jvm_model_diagnose(const struct jvm_model *jvm, const struct closure *closure,
                        struct findings *findings);
