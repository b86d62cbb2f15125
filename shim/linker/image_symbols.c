/* The part of image.h that reads an object's symbols and relocations. */
#include "shim/linker/image.h"

#include <stddef.h>

#include "lib/formats/elf.h"

enum {
    HIDDEN_VERSION = 0x8000,
    WORD_BITS = 8 * sizeof(void *),
};

bool image_names_equal(const char *one, const char *other)
{
    for (; one && other && *one == *other; one++, other++)
        if (!*one)
            return true;
    return false;
}

/* After its header come a filter, the buckets, and a hash for each symbol from `first` on. */
struct gnu_table {
    uint32_t bucket_count;
    uint32_t first;
    uint32_t filter_words;
    uint32_t shift;
    uintptr_t filter[];
};

static const uint32_t *buckets_of(const struct gnu_table *table)
{
    return (const uint32_t *)(table->filter + table->filter_words);
}

/* The lowest bit marks the end of a bucket's chain. */
static uint32_t hash_at(const struct gnu_table *table, uint32_t symbol)
{
    return buckets_of(table)[table->bucket_count + symbol - table->first];
}

static size_t symbol_count(const struct image *image)
{
    const uint32_t *classic = image_address(image, DT_HASH);
    if (classic)
        return classic[1];
    /* The GNU table gives no count: the last symbol ends the chain of the highest bucket. */
    const struct gnu_table *table = image_address(image, DT_GNU_HASH);
    if (!table)
        return 0;
    uint32_t last = 0;
    for (uint32_t i = 0; i < table->bucket_count; i++)
        last = buckets_of(table)[i] > last ? buckets_of(table)[i] : last;
    if (last < table->first)
        return table->first;
    while (!(hash_at(table, last) & 1))
        last++;
    return last + 1;
}

static void *find_among(const struct image *image, size_t start, size_t end,
                        bool (*matches)(const char *, const char *), const char *wanted)
{
    const ElfW(Sym) *symbols = image_address(image, DT_SYMTAB);
    const char *strings = image_address(image, DT_STRTAB);
    const uint16_t *versions = image_address(image, DT_VERSYM);
    for (size_t i = start; symbols && strings && i < end; i++) {
        if (symbols[i].st_shndx == SHN_UNDEF || (symbols[i].st_info & 0xf) != STT_FUNC ||
            (versions && versions[i] & HIDDEN_VERSION))
            continue;
        if (matches(strings + symbols[i].st_name, wanted))
            return (void *)(image->base + symbols[i].st_value);
    }
    return NULL;
}

void *image_find_function(const struct image *image, bool (*matches)(const char *, const char *),
                          const char *wanted)
{
    return find_among(image, 0, symbol_count(image), matches, wanted);
}

void *image_function(const struct image *image, const char *name)
{
    const struct gnu_table *table = image_address(image, DT_GNU_HASH);
    if (!table || table->bucket_count == 0)
        return image_find_function(image, image_names_equal, name);
    uint32_t hash = 5381;
    for (const char *at = name; *at; at++)
        hash = hash * 33 + (unsigned char)*at;
    uint32_t symbol = buckets_of(table)[hash % table->bucket_count];
    void *found = NULL;
    for (bool more = symbol && symbol >= table->first; more && !found; symbol++) {
        more = !(hash_at(table, symbol) & 1);
        if ((hash_at(table, symbol) ^ hash) <= 1)
            found = find_among(image, symbol, symbol + 1, image_names_equal, name);
    }
    return found;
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

/* The two kinds of relocation that put a symbol's address in the global offset table. */
static bool fills_a_slot(unsigned type)
{
    switch (elf_host().machine) {
    case EM_AARCH64:
        return type == R_AARCH64_JUMP_SLOT || type == R_AARCH64_GLOB_DAT;
    case EM_ARM:
        return type == R_ARM_JUMP_SLOT || type == R_ARM_GLOB_DAT;
    default: /* x86 has the same numbers */
        return type == R_X86_64_JUMP_SLOT || type == R_X86_64_GLOB_DAT;
    }
}

static void visit_slots(const struct image *image, intptr_t table_tag, intptr_t size_tag,
                        image_slot_visit *visit, void *context)
{
    const char *table = image_address(image, table_tag);
    const ElfW(Sym) *symbols = image_address(image, DT_SYMTAB);
    const char *strings = image_address(image, DT_STRTAB);
    size_t size = table && symbols && strings ? image_value(image, size_tag) : 0;
    size_t step = WORD_BITS == 64 ? sizeof(ElfW(Rela)) : sizeof(ElfW(Rel));
    for (size_t at = 0; at < size; at += step) {
        const ElfW(Rel) *entry = (const void *)(table + at);
        uint64_t info = entry->r_info;
        const ElfW(Sym) *symbol = &symbols[WORD_BITS == 64 ? info >> 32 : info >> 8];
        unsigned kind = symbol->st_info & 0xf;
        if (symbol != symbols && symbol->st_shndx == SHN_UNDEF && kind != STT_OBJECT &&
            fills_a_slot(WORD_BITS == 64 ? (uint32_t)info : (uint8_t)info))
            visit(context, strings + symbol->st_name, (void **)(image->base + entry->r_offset));
    }
}

/* On the processors that we know, a relocation has an addend just where words have 64 bits. */
void image_each_slot(const struct image *image, image_slot_visit *visit, void *context)
{
    visit_slots(image, DT_JMPREL, DT_PLTRELSZ, visit, context);
    visit_slots(image, WORD_BITS == 64 ? DT_RELA : DT_REL, WORD_BITS == 64 ? DT_RELASZ : DT_RELSZ,
                visit, context);
}

struct definition_search {
    const char *name;
    bool past_shim;
    void *found[2]; /* before the shim, and after it */
};

static void look_for_definition(void *context, const struct image *image)
{
    struct definition_search *search = context;
    if (image->dynamic == image_own().dynamic)
        search->past_shim = true;
    else if (!search->found[search->past_shim])
        search->found[search->past_shim] = image_function(image, search->name);
}

void *image_next_definition(image_walk *walk, const char *name)
{
    struct definition_search search = {name, false, {NULL, NULL}};
    walk(look_for_definition, &search);
    return search.found[1] ? search.found[1] : search.found[0];
}
