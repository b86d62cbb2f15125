/*
 * Reads an ELF object that is mapped in this process. An image is valid only while the linker's
 * list of objects is locked, or a handle keeps the object open. The shim knows an object by the
 * address of its dynamic section, which is what every parameter called `dynamic` holds.
 *
 * Nothing here allocates or changes dlerror. A host may wrap any function of the C library, so only
 * image_may_import and the functions that use dl_iterate_phdr call that library.
 */
#pragma once

#include <link.h>

#include "lib/formats/elf.h"

struct image {
    const char *name; /* as the linker spells it */
    uintptr_t base;
    const ElfW(Dyn) * dynamic; /* may be NULL */
};

static inline struct image image_of_map(const struct link_map *map)
{
    return (struct image){map->l_name, map->l_addr, map->l_ld};
}

/*
 * Returns whether `address` lies between the object's base and its dynamic section, where the usual
 * layout puts all of its code, including the PLT. Unlike image_dynamic_at, it searches no list.
 */
static inline bool image_has_code_at(const struct image *image, uintptr_t address)
{
    return address >= image->base && address < (uintptr_t)image->dynamic;
}

/* Returns the image of the shim itself, with an empty name. */
struct image image_of_shim(void);

/* Compares two strings without calling strcmp. NULL equals nothing, not even NULL. */
bool image_names_equal(const char *one, const char *other);

/*
 * Set in a child that was forked while another thread held glibc's lock on its list of objects. The
 * lock is never released, so nothing can be loaded, and the shim does not call dl_iterate_phdr.
 */
extern bool image_list_is_stuck;

/* Calls `work` while no object can be unmapped. Hold no lock; `work` may take the shim's. */
void image_with_list_locked(void (*work)(void *context), void *context);

typedef void image_visit(void *context, const struct image *image);
typedef void image_walk(image_visit *visit, void *context);

/* Visits every object in load order. Call with no lock held, or inside image_with_list_locked. */
void image_each(image_visit *visit, void *context);

/* Visits every object through `iterate`. Unlike image_each, it does not make a fork wait. */
void image_each_by(__typeof__(dl_iterate_phdr) *iterate, image_visit *visit, void *context);

/* Returns the dynamic section of the object that contains `address`, or NULL. */
const void *image_dynamic_at(const void *address);

struct image_range {
    uintptr_t start, end;
};

/* Returns the span of the segments of this type and flags in the object at `address`; or 0, 0. */
struct image_range image_segments_at(const void *address, uint32_t type, uint32_t flags);

/* These return a dynamic entry as a number, an address or a string; 0 or NULL if it is absent. */
uintptr_t image_value(const struct image *image, intptr_t tag);
const void *image_address(const struct image *image, intptr_t tag);
const char *image_string(const struct image *image, intptr_t tag);

/* Returns the next DT_NEEDED, DT_FILTER or DT_AUXILIARY name, or NULL. Start `*position` at 0. */
const char *image_next_needed(const struct image *image, size_t *position);

/* Returns the exported symbol, in its default version or in `version` if given; or NULL. */
const ElfW(Sym) * image_symbol(const struct image *image, const char *name, const char *version);

/* Returns the address of an exported function or unique C++ variable, but never of an ifunc. */
void *image_function(const struct image *image, const char *name);

/* Returns whether the object exports `name` at `address`, in a version that suits `version`. */
bool image_defines_at(const struct image *image, const char *name, const char *version,
                      const void *address);

/* Returns the first definition of a function after the shim in `walk`, or else the first before. */
void *image_next_definition(image_walk *walk, const char *name);

/* The Bloom filter of the object's GNU hash table. A filter with no words passes every name. */
struct image_filter {
    const uintptr_t *words;
    uint32_t count;
    uint32_t shift;
};

struct image_filter image_filter_of(const struct image *image);

/* Returns false if the object certainly exports no name with this elf_hash. */
static inline bool image_filter_passes(struct image_filter filter, uint32_t hash)
{
    unsigned bits = 8 * sizeof *filter.words;
    uintptr_t word = filter.count ? filter.words[hash / bits & (filter.count - 1)] : UINTPTR_MAX;
    return word >> hash % bits & word >> (hash >> filter.shift) % bits & 1;
}

void image_each_export(const struct image *image, elf_symbol_visitor *visit, void *context);

/* Returns whether the object has a symbol table, and `holds` is true for each non-weak import. */
bool image_all_imports(const struct image *image, bool (*holds)(void *context, const char *symbol),
                       void *context);

/* Returns whether the object imports any of the space-separated `names`, or has no symbol table. */
bool image_may_import(const struct image *image, const char *names);

/* A place where the linker stores the address of a symbol. */
struct image_relocation {
    const char *name;
    void **slot;
    bool in_data;         /* `slot` is not in the GOT but a variable, which may have changed */
    const char *version;  /* of the object's own definition, or NULL */
    const void *function; /* the object's own definition, or NULL for an import */
    bool is_variable;     /* the symbol is a unique C++ variable (STB_GNU_UNIQUE) */
};

typedef void image_relocation_visit(void *context, const struct image_relocation *relocation);

/* Visits the relocations through which the object calls functions that it does not define. */
void image_each_import(const struct image *image, image_relocation_visit *visit, void *context);

/* Visits the GOT slots for the object's own symbols, on which another object can interpose. */
void image_each_interposable(const struct image *image, image_relocation_visit *visit,
                             void *context);
