/*
 * What a linker reads in an ELF file of either class and byte order. For that only program headers
 * count: sections may be absent or lie. Any bytes give an answer, in bounded time and memory. No
 * locks.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum elf_status {
    ELF_OK,
    ELF_NOT_ELF,    /* no ELF magic; nothing else is set */
    ELF_TOO_SHORT,  /* it ends within its headers */
    ELF_BAD_HEADER, /* a field that a linker checks is wrong */
    ELF_NO_DYNAMIC, /* an object file, a core dump, a static program, a file of debug information */
    ELF_CUT_OFF,    /* a segment reaches past the end, where a linker would get SIGBUS */
    ELF_CORRUPT,    /* the dynamic section points outside the file, or is absurdly large */
};

struct elf_architecture {
    unsigned machine; /* EM_* */
    unsigned bits;    /* 32 or 64; 0 for an invalid class */
    bool big_endian;
};

enum elf_dependency_kind {
    ELF_NEEDED,
    ELF_FILTER,
    ELF_AUXILIARY,
};

struct elf_dependency {
    enum elf_dependency_kind kind;
    char *name;
};

/* A position in the file, and how many bytes its segment holds from there. Size 0: absent. */
struct elf_range {
    uint64_t at;
    uint64_t size;
};

struct elf_tables {
    struct elf_range strings, symbols, hash, gnu_hash;
    struct elf_range symbol_versions, needed_versions, defined_versions;
    struct elf_range lazy_relocations;
    bool relocations_have_addends;
};

enum {
    ELF_BUILD_ID_SIZE = 129
};

/* What was read before a fault is kept, so a cut-off file still has an architecture. */
struct elf_file {
    enum elf_status status;
    uint64_t offset, size; /* as given to elf_read */
    unsigned char ident[16];
    struct elf_architecture architecture;
    unsigned type;    /* ET_* */
    uint32_t version; /* e_version */

    struct elf_range first_segment; /* but `at` is its address */
    uint64_t load_alignment;        /* the smallest of any PT_LOAD */
    uint64_t load_end;              /* the size that the segments need the file to have */
    bool executable_stack; /* asked for, or the machine's default for lack of PT_GNU_STACK */
    uint64_t tls_size;     /* of its thread-local variables */
    bool static_tls;       /* DF_STATIC_TLS */
    bool has_code;         /* a segment is to be mapped executable */
    bool can_be_mapped;    /* ELF_OK, or cut off only where a linker itself does not read */
    bool android;          /* it has the note that the NDK adds */
    uint32_t kernel;       /* the oldest Linux that its ABI note names, as 0xMMmmpp; or 0 */
    char build_id[ELF_BUILD_ID_SIZE]; /* hex, or "" */

    char *soname, *rpath, *runpath; /* each may be NULL; a RUNPATH does not clear `rpath` */
    struct elf_dependency *dependencies;
    size_t dependency_count;
    bool binds_now;   /* DT_BIND_NOW or DF_BIND_NOW */
    uint64_t flags_1; /* DF_1_* */
    struct elf_tables tables;
};

/*
 * Reads the `size` bytes at `offset`; give 0 as the size of anything but a regular file. The
 * descriptor stays the caller's. NULL, with errno, only without memory or after an I/O error.
 */
struct elf_file *elf_read(int fd, uint64_t offset, uint64_t size);
void elf_free(struct elf_file *elf);

static inline void elf_cleanup(struct elf_file **elf)
{
    elf_free(*elf);
}

#define AUTO_ELF __attribute__((cleanup(elf_cleanup)))

/* Whether RTLD_LAZY leaves any of its imports unbound. */
bool elf_binds_lazily(const struct elf_file *elf);

/* The architecture of this process. */
struct elf_architecture elf_host(void);
bool elf_matches_host(const struct elf_file *elf);

/* "x86-64", "AArch64" and so on; NULL for a machine that it does not know. */
const char *elf_machine_name(unsigned machine);

/* "FreeBSD" and so on, if its header names a system other than Linux; else NULL. */
const char *elf_other_system(const struct elf_file *elf);
bool elf_is_for_android(const struct elf_file *elf);

/* The strings last until the visitor returns. */
struct elf_symbol {
    const char *name;
    const char *version; /* or NULL */
    bool weak;
    bool hidden;    /* a definition that is not the default version of its name */
    bool lazy;      /* an import that RTLD_LAZY leaves unbound until its first call */
    uint64_t value; /* from elf_walk_symbols: where a definition is, from the base */
};

enum elf_symbol_kind {
    ELF_DEFINED,
    ELF_UNDEFINED,
};

struct elf_version {
    const char *name;
    const char *file; /* the library that must define it; NULL if this file defines it */
    unsigned index;
    bool weak;
};

/* A visitor returns false to end the walk. */
typedef bool elf_symbol_visitor(void *context, const struct elf_symbol *symbol);
typedef bool elf_version_visitor(void *context, const struct elf_version *version);

/*
 * The global and weak dynamic symbols of one kind; and the versions that the file needs, then
 * those that it defines. `fd` is open on the file that `elf` was read from. A broken table ends
 * the walk quietly. False, with errno, only without memory or after an I/O error.
 */
bool elf_walk_symbols(const struct elf_file *elf, int fd, enum elf_symbol_kind kind,
                      elf_symbol_visitor *visit, void *context);
bool elf_walk_versions(const struct elf_file *elf, int fd, elf_version_visitor *visit,
                       void *context);

/* False if its hash table rules out that the file exports `name`. A few small reads. */
bool elf_may_define(const struct elf_file *elf, int fd, const char *name);

/* The hidden and static definitions, with names alone. False if the file is stripped of them. */
bool elf_walk_unexported(const struct elf_file *elf, int fd, elf_symbol_visitor *visit,
                         void *context);

/* What the GNU hash table files a symbol under. */
static inline uint32_t elf_hash(const char *name)
{
    uint32_t hash = 5381;
    for (; *name; name++)
        hash = hash * 33 + (unsigned char)*name;
    return hash;
}
