/*
 * A description of the process that a load failed in: its search paths and its loaded libraries.
 * The caller owns all of the memory. Any member may be NULL, and lists are joined by ':'. A
 * function that is given NULL in place of the whole description searches nothing.
 */
#pragma once

#include "lib/base/string_util.h"
#include "lib/formats/elf.h"

struct closure;
struct file_search;

struct loaded_file {
    const char *path;
    const char *soname;
    const char *dependency_of; /* the library whose dlopen brought this file in as a dependency */
    const char *requester;     /* who asked for that dlopen: "com.example.Foo (loader webapp#3)" */
    const char *owner;         /* the class loader that owns this file: "webapp#3" */
    const char *registered;    /* classes that its JNI_OnLoad registered methods for: "a.B a.C" */
    bool is_builtin;           /* the file belongs to the VM, or was mapped at start-up */
    const void *key;           /* identifies the mapping to `walk_exports` */
};

struct process_info {
    const char *vm_directory;
    const char *library_path;      /* LD_LIBRARY_PATH */
    const char *java_library_path; /* the latest value seen, which the VM may not be using */
    const char *class_path;
    const char *temporary_directory; /* java.io.tmpdir */
    const char *jna_library_path;
    const char *api; /* the API of the load that failed, or NULL: "ffm", "jna" or "jffi" */
    const struct loaded_file *loaded;
    size_t loaded_count;
    /*
     * Visits a library's exports in memory, because its file may have been deleted. The visitor
     * must not call the linker or read files.
     */
    void (*walk_exports)(const struct loaded_file *file, elf_symbol_visitor *visit, void *context);
    /* Queues more directories for a search. It is NULL in the shim, which must stay quick. */
    void (*widen_search)(struct file_search *search, const char *searched,
                         const struct closure *closure, const struct process_info *process);
};

#define EACH_LOADED(file, process)                                                                 \
    for (const struct loaded_file *(file) = (process) ? (process)->loaded : NULL;                  \
         (file) && (file) < (process)->loaded + (process)->loaded_count; (file)++)

/* Returns the loaded library that has this path, or NULL. */
static inline const struct loaded_file *process_info_find(const struct process_info *process,
                                                          const char *path)
{
    EACH_LOADED (file, process)
        if (equals(file->path, path))
            return file;
    return NULL;
}
