/* For the diagnosis's own files: the families that failure.c asks, and what they share. */
#pragma once

#include "lib/diagnosis/diagnosis.h"

/* content.c. A CLOSURE_UNUSABLE file always has a finding. */
struct finding faults_of_unusable(const struct closure_file *file);
struct finding faults_of_architecture(const char *path, const struct elf_file *elf);

/* Why a file could not be opened, in English whatever the locale. */
const char *faults_describe_error(int error);

/* place.c. So has a CLOSURE_MISSING file. The other is for a CLOSURE_NEW one. */
struct finding faults_of_missing(const struct closure *closure, size_t index);
struct finding faults_of_mount(const struct closure_file *file);

/* runtime.c, for a CLOSURE_NEW file. */
struct finding faults_of_libc(const struct closure_file *file);
struct finding faults_of_versions(const struct closure *closure, const struct closure_file *file);

/* Whether a dependency of this name is some C library or its linker. */
bool faults_names_libc(const char *name);

/* symbols.c: the linker's text reports a symbol. */
struct finding faults_of_symbol(const struct closure *closure, const char *error);

/* android.c: bionic's text reports a namespace or sections, or a file does not fit the pages. */
struct finding faults_of_android(const struct closure *closure, const char *error);

/* Why bionic passed over this path inside an archive. `absent` is the cause if none fits better. */
struct finding faults_of_entry(const char *path, const char *absent);

/* apk.c. Both messages start " was not found in A, B"; the second goes on as it does for an app. */
struct finding faults_not_in(const char *cause, const char *places);
struct finding faults_not_in_app(const char *cause, const char *name, const char *places,
                                 const char *archives);
