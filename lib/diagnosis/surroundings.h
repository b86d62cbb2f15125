/*
 * What else the process has, for a diagnosis to look through once something has failed. Where a
 * function is given NULL for it, nothing is searched. Any member may be NULL. Lists are joined by
 * ':'.
 */
#pragma once

#include "lib/formats/elf.h"

struct loaded_file {
    const char *path;
    const char *soname;
    const char *brought_by; /* the library that was opened and needed it; NULL if it is that one */
    const char *requester;  /* who loaded that: "com.example.Foo (loader webapp#3)" */
    const char *owner;      /* the class loader of this very file: "webapp#3" */
    const char
        *registered; /* classes that its JNI_OnLoad gave methods to, with dots; joined by ' ' */
    bool is_builtin; /* the VM's own, or there since the start */
    const void *key;
};

struct surroundings {
    const char *vm_directory;
    const char *library_path; /* LD_LIBRARY_PATH */
    const char *java_path;    /* java.library.path, as last seen */
    const char *class_path;
    const char *temporary_directory; /* java.io.tmpdir */
    const struct loaded_file *loaded;
    size_t loaded_count;
    /* From memory, as the file may be gone. The visitor must not call the linker or read files. */
    void (*walk_exports)(const struct loaded_file *file, elf_symbol_visitor *visit, void *context);
};

#define EACH_LOADED(file, around)                                                                  \
    for (const struct loaded_file *(file) = (around) ? (around)->loaded : NULL;                    \
         (file) && (file) < (around)->loaded + (around)->loaded_count; (file)++)
