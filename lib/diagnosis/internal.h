/* The functions that the files of lib/diagnosis share among themselves. */
#pragma once

#include "lib/diagnosis/diagnosis.h"
#include "lib/evidence/symbol_search.h"

/* ---- unusable_file.c ---- */

/* Explains why the linker cannot use a file that exists. Always returns a finding. */
struct finding diagnose_unusable_file(const struct closure_file *file);

/* Opens an unusable file that is not in the closure, and explains it if it can be read. */
struct finding diagnose_unusable_path(const char *path);

/* These two check a CLOSURE_NEW file for needing another C library, and for a noexec mount. */
struct finding diagnose_wrong_libc(const struct closure_file *file);
struct finding diagnose_noexec_mount(const struct closure_file *file);

/* Describes an errno from opening a file. Unlike strerror, the text is always English. */
const char *diagnose_errno(int error);

/* ---- missing_file.c ---- */

/* Explains a CLOSURE_MISSING file. Always returns a finding. */
struct finding diagnose_missing_file(const struct closure *closure, const struct closure_file *file,
                                     const struct process_info *process);

/* Recognises a file that glibc missed because its directory was created too late. */
struct finding diagnose_late_directory(const struct closure *closure, const char *error);

/* ---- search_path_mistake.c ---- */

/*
 * Finishes a message that ends in ", but " and returns true, if a searched directory has a "~", a
 * variable or a wrong separator. `setting` holds the directories. `found` is the file, or NULL.
 */
bool diagnose_add_path_mistake(struct text *message, const struct missing_file *missing,
                               const char *setting, const char *found);

/* ---- missing_symbol.c ---- */

/* Explains the undefined symbol that the dlerror text `error` reports, if it reports one. */
struct finding diagnose_reported_symbol(const struct closure *closure, const char *error,
                                        const struct process_info *process);

/* Adds the remedy and returns true, if another copy of a dependency has the missing symbol. */
bool diagnose_add_other_copy(struct text *message, const struct missing_symbol *missing,
                             const struct process_info *process);

/* Adds in parentheses why the linker used this copy of a dependency, if the reason is known. */
void diagnose_add_origin(struct text *message, const struct closure *closure,
                         const struct closure_file *file, const struct process_info *process);

/* ---- missing_version.c ---- */

/* Checks the symbol versions that a CLOSURE_NEW file needs against those of its dependencies. */
struct finding diagnose_versions(const struct closure *closure, const struct closure_file *file,
                                 const struct process_info *process);

/* Explains a missing version from the dlerror text, for a dependency that was deleted. */
struct finding diagnose_reported_version(const struct closure *closure, const char *error,
                                         const struct process_info *process);

/* ---- android_linker.c ---- */

#define COMPRESSED_REMEDY "store it uncompressed, or set android:extractNativeLibs=\"true\""

/* Explains bionic's errors about namespaces, section headers and page sizes. */
struct finding diagnose_android_error(const struct closure *closure, const char *error);
