/*
 * Reads what a dynamic linker reads in an ELF file of either class and byte order. Like the linker
 * it relies on program headers, since section headers may be absent or wrong. The file is
 * untrusted, and time and memory are bounded. No locks.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum elf_status {
    ELF_OK,
    ELF_NOT_ELF,    /* no ELF magic; nothing else is set */
    ELF_TOO_SHORT,  /* the file ends within its headers */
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

/* A file offset, and the number of bytes left in its segment. A size of 0 means absent. */
struct elf_range {
    uint64_t at;
    uint64_t size;
};

/* A PT_LOAD segment. */
struct elf_segment {
    uint64_t address, memory_size;
    struct elf_range range; /* the part of it that is in the file */
    unsigned flags;         /* PF_* */
};

struct elf_tables {
    struct elf_range strings, symbols, hash, gnu_hash;
    struct elf_range symbol_versions, needed_versions, defined_versions;
    struct elf_range lazy_relocations, relocations;
    struct elf_range packed_relocations; /* in Android's format */
    struct elf_range sections;           /* the section headers, unless they are cut off */
    bool lazy_relocations_have_addends, relocations_have_addends;
};

enum {
    ELF_BUILD_ID_SIZE = 129,
    ELF_MAX_SYMBOLS = 1 << 22,
};

/* Members read before an error keep their values, so a truncated file still has an architecture. */
struct elf_file {
    enum elf_status status;
    uint64_t offset, size;  /* as given to elf_read */
    unsigned char *mapping; /* of those bytes, which the caller may set to speed up the walks */
    unsigned char ident[16];
    struct elf_architecture architecture;
    unsigned type;    /* ET_* */
    uint32_t version; /* e_version */

    struct elf_segment *segments;
    size_t segment_count;
    uint64_t relro_end;               /* the address at which PT_GNU_RELRO ends */
    uint64_t load_alignment;          /* the smallest p_align of any PT_LOAD */
    uint64_t load_end;                /* the file size that the segments require */
    bool executable_stack;            /* requested, or the machine's default without PT_GNU_STACK */
    uint64_t tls_size;                /* p_memsz of PT_TLS */
    bool static_tls;                  /* DF_STATIC_TLS */
    bool has_code;                    /* a PT_LOAD segment is executable */
    bool can_be_mapped;               /* ELF_OK, or truncated only where the linker does not read */
    bool has_bad_section_fields;      /* e_shentsize or e_shstrndx is wrong */
    bool android;                     /* the file has the NDK's identification note */
    uint32_t android_level;           /* the API level in that note, or 0 */
    uint32_t kernel;                  /* minimum Linux version in the ABI note, as 0xMMmmpp; or 0 */
    char build_id[ELF_BUILD_ID_SIZE]; /* hex, or "" */

    char *soname, *rpath, *runpath; /* each may be NULL; a RUNPATH does not clear `rpath` */
    struct elf_dependency *dependencies;
    size_t dependency_count;
    bool binds_now; /* DT_BIND_NOW, DF_BIND_NOW or DF_1_NOW */
    bool has_relr;  /* DT_RELR */
    bool has_android_relr, has_text_relocations;
    uint64_t flags_1; /* DF_1_* */
    struct elf_tables tables;
};

/*
 * Reads the ELF file in the `size` bytes at `offset`. Pass a size of 0 unless `fd` is a regular
 * file. The caller still owns `fd`. Returns NULL, with errno, only if memory runs out or a read
 * fails.
 */
struct elf_file *elf_read(int fd, uint64_t offset, uint64_t size);
void elf_free(struct elf_file *elf);

static inline void elf_cleanup(struct elf_file **elf)
{
    elf_free(*elf);
}

#define AUTO_ELF __attribute__((cleanup(elf_cleanup)))

/* Converts an address to a file range. Where segments overlap, the later one wins, as in memory. */
struct elf_range elf_address_to_range(const struct elf_file *elf, uint64_t address);

/* Tells whether RTLD_LAZY leaves any of the file's imports unbound. */
bool elf_binds_lazily(const struct elf_file *elf);

/* Returns the architecture of this process. */
struct elf_architecture elf_host(void);
bool elf_matches_host(const struct elf_file *elf);

/* Returns a name such as "x86-64" for an EM_* value, or NULL if the machine is unknown. */
const char *elf_machine_name(unsigned machine);

/* Returns a name such as "FreeBSD" if EI_OSABI names a system other than Linux, or else NULL. */
const char *elf_other_system(const struct elf_file *elf);
bool elf_is_for_android(const struct elf_file *elf);

/* A symbol as passed to a visitor. Its strings are valid until the visitor returns. */
struct elf_symbol {
    const char *name;
    const char *version; /* NULL for an unversioned symbol */
    bool weak;
    bool hidden;    /* a definition that is not the default version of its name */
    bool lazy;      /* an import that RTLD_LAZY leaves unbound until its first call */
    uint64_t value; /* st_value: a definition's offset from the load address */
    uint32_t index; /* by which relocations refer to it */
    bool is_ifunc;
};

enum elf_symbol_kind {
    ELF_DEFINED,
    ELF_UNDEFINED,
};

struct elf_version {
    const char *name;
    const char *file; /* the library that must define the version; NULL for a definition */
    unsigned index;
    bool weak;
};

/* A visitor returns false to end the walk. */
typedef bool elf_symbol_visitor(void *context, const struct elf_symbol *symbol);
typedef bool elf_version_visitor(void *context, const struct elf_version *version);

/*
 * elf_walk_symbols visits the global and weak dynamic symbols of one kind. elf_walk_versions visits
 * the versions that the file needs, then those that it defines. `fd` is open on the file that `elf`
 * was read from. Both skip what is damaged, and return false, with errno, only if memory runs out
 * or a read fails.
 */
bool elf_walk_symbols(const struct elf_file *elf, int fd, enum elf_symbol_kind kind,
                      elf_symbol_visitor *visit, void *context);
bool elf_walk_versions(const struct elf_file *elf, int fd, elf_version_visitor *visit,
                       void *context);

struct elf_relocation {
    unsigned type;
    uint32_t symbol; /* an index below ELF_MAX_SYMBOLS, or 0 for none */
    bool is_lazy;
    uint64_t address, addend; /* `addend` is 0 in a table without addends */
};

/* Visits the dynamic relocations, except those of DT_RELR, which have no symbol and no addend. */
typedef void elf_relocation_visitor(void *context, const struct elf_relocation *relocation);
bool elf_walk_relocations(const struct elf_file *elf, int fd, bool only_lazy,
                          elf_relocation_visitor *visit, void *context);

/* Returns false if the GNU hash table's Bloom filter rules out that the file exports `name`. */
bool elf_may_define(const struct elf_file *elf, int fd, const char *name);

/* Visits the hidden and static definitions in .symtab. Returns false if the file is stripped. */
bool elf_walk_unexported(const struct elf_file *elf, int fd, elf_symbol_visitor *visit,
                         void *context);

/* Visits the bytes of the loaded sections that are not code, or all of a file without sections. */
typedef void elf_data_visitor(void *context, const unsigned char *bytes, size_t length);
bool elf_walk_data(const struct elf_file *elf, int fd, elf_data_visitor *visit, void *context);

/* Returns the hash of a symbol's name, as used by DT_GNU_HASH. */
static inline uint32_t elf_hash(const char *name)
{
    uint32_t hash = 5381;
    for (; *name; name++)
        hash = hash * 33 + (unsigned char)*name;
    return hash;
}
