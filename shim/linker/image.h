/*
 * Reading an ELF object that is mapped in this process. An image is valid only while the linker's
 * list is locked, or a handle keeps it open. Nothing here allocates or disturbs dlerror, and only
 * the walks and image_may_import call the C library, whose functions a host may have wrapped.
 */
#pragma once

#include <link.h>
#include <stdbool.h>
#include <stdint.h>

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

typedef void image_visit(void *context, const struct image *image);
typedef void image_walk(image_visit *visit, void *context);

/* Visits `map`, which may be NULL, and what follows it in the linker's list. It takes no lock. */
void image_each_from(const struct link_map *map, image_visit *visit, void *context);

/* The shim itself, without its name. */
struct image image_own(void);

/* strcmp, for where that may not be called. NULL equals nothing. */
bool image_names_equal(const char *one, const char *other);

/*
 * Set in a child of fork whose parent had a thread that held glibc's lock on the list. Nobody will
 * release it, so the linker can map nothing here, and the walks below visit nothing.
 */
extern bool image_list_is_stuck;

/* Calls `work` while no object can be unmapped. It may take the lock; the caller holds none. */
void image_with_list_locked(void (*work)(void *context), void *context);

/* Visits every object in load order. Call with no lock held, or from inside `work` above. */
void image_each(image_visit *visit, void *context);

/* The same by way of `iterate`, with no lock of ours. */
void image_each_by(__typeof__(dl_iterate_phdr) *iterate, image_visit *visit, void *context);

/* The dynamic section of the object that holds `address`, or NULL. */
const void *image_dynamic_at(const void *address);

struct image_range {
    uintptr_t start, end;
};

/* From the first to the last of that object's segments of this type with these flags; or zeros. */
struct image_range image_segments_at(const void *address, uint32_t type, uint32_t flags);

/* A dynamic entry's value; the address or the string that it names. 0 or NULL if it is absent. */
uintptr_t image_value(const struct image *image, intptr_t tag);
const void *image_address(const struct image *image, intptr_t tag);
const char *image_string(const struct image *image, intptr_t tag);

/* What the object exports under this name, by default or as `version`; or NULL. */
const ElfW(Sym) * image_symbol(const struct image *image, const char *name, const char *version);

/* The default version of an exported function, or NULL. */
void *image_function(const struct image *image, const char *name);

/* Whether that function is at `address`, and would serve a call for `version`, which may be NULL.
 */
bool image_answers(const struct image *image, const char *name, const char *version,
                   const void *address);

/* The object's Bloom filter. One with no words passes every name. */
struct image_filter {
    const uintptr_t *words;
    uint32_t count;
    uint32_t shift;
};

struct image_filter image_filter_of(const struct image *image);

/* False if the object exports no name with this elf_hash. */
static inline bool image_filter_passes(struct image_filter filter, uint32_t hash)
{
    unsigned bits = 8 * sizeof *filter.words;
    uintptr_t word = filter.count ? filter.words[hash / bits & (filter.count - 1)] : UINTPTR_MAX;
    return word >> hash % bits & word >> (hash >> filter.shift) % bits & 1;
}

/* Visits all that the object exports. */
void image_each_export(const struct image *image, elf_symbol_visitor *visit, void *context);

/* Whether `holds` is true of every symbol that the object must get from another. */
bool image_all_imports(const struct image *image, bool (*holds)(void *context, const char *symbol),
                       void *context);

/* Whether one of them is among `names`, which blanks divide; or they cannot be listed. */
bool image_may_import(const struct image *image, const char *names);

/* Visits each place through which the object calls a function of another's: a slot of its global
 * offset table, or a variable, which it may have changed since. */
typedef void image_slot_visit(void *context, const char *name, void **slot, bool is_variable);
void image_each_slot(const struct image *image, image_slot_visit *visit, void *context);

/* Likewise for its own global functions and unique C++ variables, which another object can take the
 * place of. */
struct image_own_call {
    const char *name;
    const char *version; /* or NULL */
    const void *function;
    bool is_variable;
    void *const *slot;
};

typedef void image_own_call_visit(void *context, const struct image_own_call *call);
void image_each_own_call(const struct image *image, image_own_call_visit *visit, void *context);

/* The function of this name in the first object of `walk` after the shim, or else before it. */
void *image_next_definition(image_walk *walk, const char *name);
