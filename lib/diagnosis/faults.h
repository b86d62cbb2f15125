/*
 * For the diagnosis's own files. Each function looks for one family of faults. If it finds one it
 * adds the sentence to `message` and returns the cause; otherwise it adds nothing and returns NULL.
 */
#pragma once

#include "lib/diagnosis/diagnosis.h"

/* For a CLOSURE_UNUSABLE file; never NULL. */
const char *faults_of_unusable(const struct closure_file *file, struct text *message);

/* For a CLOSURE_MISSING file; never NULL. */
const char *faults_of_missing(const struct closure *closure, size_t index, struct text *message);

/* The file at `path` is for another processor. */
const char *faults_of_architecture(const char *path, const struct elf_file *elf,
                                   struct text *message);

/* These three are for a CLOSURE_NEW file. */
const char *faults_of_mount(const struct closure_file *file, struct text *message);
const char *faults_of_libc(const struct closure_file *file, struct text *message);
const char *faults_of_versions(const struct closure *closure, const struct closure_file *file,
                               struct text *message);

/* Whether a dependency of this name is some C library or its linker. */
bool faults_names_libc(const char *name);

/* The linker's text reports a symbol. */
const char *faults_of_symbol(const struct closure *closure, const char *linker_error,
                             struct text *message);

/* Why bionic passed over this path inside an archive. `absent` is the cause if none fits better. */
const char *faults_of_entry(const char *path, const char *absent, struct text *message);

/* bionic's text reports a namespace or sections, or a file does not fit the device's pages. */
const char *faults_of_android(const struct closure *closure, const char *linker_error,
                              struct text *message);

/* Why a file could not be opened, in English whatever the locale. */
const char *faults_describe_error(int error);

/* Adds " was not found in A, B" for a list that is joined by ':'. */
void faults_add_not_found(const char *list, struct text *message);
