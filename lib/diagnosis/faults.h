/* For the diagnosis's own files: the families that failure.c asks, and what they share. */
#pragma once

#include "lib/diagnosis/crawl.h"
#include "lib/diagnosis/diagnosis.h"

/* content.c. A CLOSURE_UNUSABLE file always has a finding. */
struct finding faults_of_unusable(const struct closure_file *file);

/* What keeps any other file from being loaded, or no finding. */
struct finding faults_of_foreign(const char *path);

/* Why a file could not be opened, in English whatever the locale. */
const char *faults_describe_error(int error);

/* place.c. So has a CLOSURE_MISSING file. The other is for a CLOSURE_NEW one. */
struct finding faults_of_missing(const struct closure *closure, size_t index,
                                 const struct surroundings *around);
struct finding faults_of_mount(const struct closure_file *file);

/* The linker did not find a file that is there, as its directory was made too late. */
struct finding faults_of_late_directory(const struct closure *closure, const char *error);

/* Ends a sentence whose subject is a path that could not be opened, with this errno. */
void faults_add_of_path(struct text *message, const char *path, int error, enum crawl_effort effort,
                        const struct surroundings *around);

/* java_runtime.c. False, and adds nothing, unless `name` is a library that the JDK should have. */
bool faults_add_of_runtime(struct text *message, const char *name, bool is_dependency,
                           const struct surroundings *around);

/* runtime.c, for a CLOSURE_NEW file. */
struct finding faults_of_libc(const struct closure_file *file);
struct finding faults_of_versions(const struct closure *closure, const struct closure_file *file,
                                  const struct surroundings *around);

struct finding faults_of_reported_version(const struct closure *closure, const char *error,
                                          const struct surroundings *around);

/* The file that serves as the dependency `name`, or NULL. */
const struct closure_file *faults_provider(const struct closure *closure, const char *name);

/* Whether a dependency of this name is some C library or its linker. */
bool faults_names_libc(const char *name);

/* symbols.c: the linker's text reports a symbol. */
struct finding faults_of_symbol(const struct closure *closure, const char *error,
                                const struct surroundings *around);

/* The new file that the linker's text names, or NULL. */
const struct closure_file *faults_file_named_by(const struct closure *closure, const char *error);

/* linker_text.c: where the linker's text has this whole message of its own, in any language. */
const char *faults_find_phrase(const char *error, const char *english);

/* thread_local.c: from the linker's text, and from the files alone. */
struct finding faults_of_tls(const struct closure *closure, const char *error);
struct finding faults_of_tls_ahead(const struct closure *closure);

struct missing_symbol {
    const struct closure *closure;
    const struct closure_file *user; /* or NULL */
    const char *name;                /* NULL if a whole version is missing */
    const char *version;             /* or NULL */
};

/* definitions.c: follows "libfoo.so uses bar" with what there is instead, and the remedy. */
void faults_add_definition(struct text *message, const struct missing_symbol *missing,
                           const struct surroundings *around);

/* copies.c. False, and adds nothing, unless another copy of a dependency has what is missing. */
bool faults_add_other_copy(struct text *message, const struct missing_symbol *missing,
                           const struct surroundings *around);

/* Any file nearby that has it, for the caller to free; or NULL. */
char *faults_find_exporter(const struct missing_symbol *missing, const struct surroundings *around);
bool faults_file_exports(const char *path, const char *symbol, const char *version);

/* Visits nothing if the file's hash table rules out `sought`, which may be NULL. */
void faults_walk_exports(const char *path, const char *sought, elf_symbol_visitor *visit,
                         void *context);

const struct loaded_file *faults_loaded_as(const char *path, const struct surroundings *around);

/* Adds "was loaded earlier, as a dependency of libx.so, for com.example.Foo (loader app#1)". */
void faults_add_history(struct text *message, const struct loaded_file *file);

/* Adds in brackets why this copy of a dependency was taken, if that is known. */
void faults_add_origin(struct text *message, const struct closure *closure,
                       const struct closure_file *file, const struct surroundings *around);

/* android.c: bionic's text reports a namespace or sections, or a file does not fit the pages. */
struct finding faults_of_android(const struct closure *closure, const char *error);

/* Why bionic passed over this path inside an archive. `absent` is the cause if none fits better. */
struct finding faults_of_entry(const char *path, const char *absent);

/* apk.c. Both messages start " was not found in A, B"; the second goes on as it does for an app. */
struct finding faults_not_in(const char *cause, const char *places);
struct finding faults_not_in_app(const char *cause, const char *name, const char *places,
                                 const char *archives);
