#include "shim/linker/image.h"

#include <string.h>
#include <sys/auxv.h>

#include "shim/lock.h"

enum {
    HIDDEN_VERSION = 0x8000
};

static void walk(int (*callback)(struct dl_phdr_info *, size_t, void *), void *context)
{
    lock_walk_begin();
    dl_iterate_phdr(callback, context);
    lock_walk_end();
}

static struct image image_of(const struct dl_phdr_info *object)
{
    struct image image = {object->dlpi_name ? object->dlpi_name : "", object->dlpi_addr, NULL};
    for (size_t i = 0; i < object->dlpi_phnum; i++)
        if (object->dlpi_phdr[i].p_type == PT_DYNAMIC)
            image.dynamic = (const void *)(object->dlpi_addr + object->dlpi_phdr[i].p_vaddr);
    return image;
}

struct locked_work {
    void (*work)(void *);
    void *context;
};

static int run_locked(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)object;
    (void)size;
    const struct locked_work *locked = context;
    locked->work(locked->context);
    return 1;
}

void image_with_list_locked(void (*work)(void *), void *context)
{
    walk(run_locked, &(struct locked_work){work, context});
}

struct visitor {
    image_visit *visit;
    void *context;
};

static int visit_object(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    const struct visitor *visitor = context;
    struct image image = image_of(object);
    visitor->visit(visitor->context, &image);
    return 0;
}

void image_each(image_visit *visit, void *context)
{
    walk(visit_object, &(struct visitor){visit, context});
}

struct address_search {
    uintptr_t address;
    const void *dynamic;
};

static int holds_address(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    struct address_search *search = context;
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        if (segment->p_type == PT_LOAD &&
            search->address - (object->dlpi_addr + segment->p_vaddr) < segment->p_memsz) {
            search->dynamic = image_of(object).dynamic;
            return 1;
        }
    }
    return 0;
}

const void *image_dynamic_at(const void *address)
{
    struct address_search search = {.address = (uintptr_t)address};
    walk(holds_address, &search);
    return search.dynamic;
}

static const ElfW(Dyn) * entry_of(const struct image *image, intptr_t tag)
{
    for (const ElfW(Dyn) *entry = image->dynamic; entry && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return entry;
    return NULL;
}

uintptr_t image_value(const struct image *image, intptr_t tag)
{
    const ElfW(Dyn) *entry = entry_of(image, tag);
    return entry ? entry->d_un.d_val : 0;
}

const void *image_address(const struct image *image, intptr_t tag)
{
    /*
     * glibc relocates some entries in place, and other linkers none. A relocated one lies near
     * the dynamic section; comparing with the base alone would fail for an object mapped low.
     */
    uintptr_t address = image_value(image, tag);
    if (address == 0)
        return NULL;
    uintptr_t dynamic = (uintptr_t)image->dynamic;
    uintptr_t moved = address + image->base;
    uintptr_t distance = address > dynamic ? address - dynamic : dynamic - address;
    uintptr_t moved_distance = moved > dynamic ? moved - dynamic : dynamic - moved;
    return (const void *)(address < image->base || moved_distance < distance ? moved : address);
}

const char *image_string(const struct image *image, intptr_t tag)
{
    const ElfW(Dyn) *entry = entry_of(image, tag);
    const char *strings = entry ? image_address(image, DT_STRTAB) : NULL;
    return strings ? strings + entry->d_un.d_val : NULL;
}

bool image_first_segment(const struct image *image, uintptr_t *start, uintptr_t *end)
{
    /* A symbol or hash table in the base's page proves that the page can be read. */
    uintptr_t page = getauxval(AT_PAGESZ);
    bool readable = (uintptr_t)image_address(image, DT_GNU_HASH) - image->base < page ||
                    (uintptr_t)image_address(image, DT_SYMTAB) - image->base < page;
    const ElfW(Ehdr) *header = (const void *)image->base;
    if (!header || !readable || memcmp(header->e_ident, ELFMAG, SELFMAG) != 0 ||
        header->e_phoff > page || header->e_phnum > (page - header->e_phoff) / sizeof(ElfW(Phdr)))
        return false;
    const ElfW(Phdr) *segments = (const void *)(image->base + header->e_phoff);
    for (size_t i = 0; i < header->e_phnum; i++) {
        if (segments[i].p_type == PT_LOAD) {
            *start = image->base;
            *end = (image->base + segments[i].p_vaddr + segments[i].p_filesz + page - 1) & -page;
            return true;
        }
    }
    return false;
}

static size_t symbol_count(const struct image *image)
{
    const uint32_t *classic = image_address(image, DT_HASH);
    if (classic)
        return classic[1];
    /* The GNU table gives no count: the last symbol ends the chain of the highest bucket. */
    const uint32_t *header = image_address(image, DT_GNU_HASH);
    if (!header)
        return 0;
    const uint32_t *buckets = (const uint32_t *)((const uintptr_t *)(header + 4) + header[2]);
    const uint32_t *chains = buckets + header[0];
    uint32_t last = 0;
    for (uint32_t i = 0; i < header[0]; i++)
        last = buckets[i] > last ? buckets[i] : last;
    if (last < header[1])
        return 0;
    while (!(chains[last - header[1]] & 1))
        last++;
    return last + 1;
}

void *image_find_function(const struct image *image, bool (*matches)(const char *, const char *),
                          const char *wanted)
{
    const ElfW(Sym) *symbols = image_address(image, DT_SYMTAB);
    const char *strings = image_address(image, DT_STRTAB);
    const uint16_t *versions = image_address(image, DT_VERSYM);
    size_t count = symbols && strings ? symbol_count(image) : 0;
    for (size_t i = 0; i < count; i++) {
        if (symbols[i].st_shndx == SHN_UNDEF || (symbols[i].st_info & 0xf) != STT_FUNC ||
            (versions && versions[i] & HIDDEN_VERSION))
            continue;
        if (matches(strings + symbols[i].st_name, wanted))
            return (void *)(image->base + symbols[i].st_value);
    }
    return NULL;
}

bool image_all_imports(const struct image *image, bool (*holds)(void *, const char *),
                       void *context)
{
    const ElfW(Sym) *symbols = image_address(image, DT_SYMTAB);
    const char *strings = image_address(image, DT_STRTAB);
    size_t count = symbols && strings ? symbol_count(image) : 0;
    for (size_t i = 1; i < count; i++)
        if (symbols[i].st_shndx == SHN_UNDEF && symbols[i].st_info >> 4 == STB_GLOBAL &&
            !holds(context, strings + symbols[i].st_name))
            return false;
    return count > 0;
}

struct definition_search {
    const char *name;
    const void *shim;
    bool past_shim;
    void *found[2]; /* before the shim, and after it */
};

static bool is_same_name(const char *symbol, const char *wanted)
{
    return strcmp(symbol, wanted) == 0;
}

static void look_for_definition(void *context, const struct image *image)
{
    struct definition_search *search = context;
    if (image->dynamic == search->shim)
        search->past_shim = true;
    else if (!search->found[search->past_shim])
        search->found[search->past_shim] = image_find_function(image, is_same_name, search->name);
}

void *image_next_definition(const char *name)
{
    struct definition_search search = {.name = name, .shim = image_dynamic_at((void *)walk)};
    image_each(look_for_definition, &search);
    return search.found[1] ? search.found[1] : search.found[0];
}
