/* Reads a mapped object's symbol tables and relocations, as declared in image.h. */
#include "shim/linker/image.h"

#include "lib/base/string_util.h"

enum {
    HIDDEN_VERSION = 0x8000,
    UNIQUE_BINDING = 10, /* STB_GNU_UNIQUE: one definition serves the whole process */
};

bool image_names_equal(const char *one, const char *other)
{
    for (; one && other && *one == *other; one++, other++)
        if (!*one)
            return true;
    return false;
}

/* The GNU hash table. The buckets follow `filter`, then a hash for each symbol from `first` on. */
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

/* Returns a symbol's hash. Its lowest bit is set if the symbol is the last of its bucket. */
static uint32_t hash_at(const struct gnu_table *table, uint32_t symbol)
{
    return buckets_of(table)[table->bucket_count + symbol - table->first];
}

static size_t symbol_count(const struct image *image)
{
    const uint32_t *sysv = image_address(image, DT_HASH);
    if (sysv)
        return sysv[1];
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

/* An object's symbol tables, each of which is NULL if the object lacks it. */
struct tables {
    const ElfW(Sym) * symbols;
    const char *strings;
    const uint16_t *versions;
    const char *defined_versions;
};

static struct tables tables_of(const struct image *image)
{
    const char *strings = image_address(image, DT_STRTAB);
    return (struct tables){strings ? image_address(image, DT_SYMTAB) : NULL, strings,
                           image_address(image, DT_VERSYM), image_address(image, DT_VERDEF)};
}

/* Returns the version of a symbol that the object defines, or NULL if it has none. */
static const char *version_of(const struct tables *tables, size_t symbol)
{
    unsigned wanted = tables->versions ? tables->versions[symbol] % HIDDEN_VERSION : 0;
    for (const char *at = wanted > 1 ? tables->defined_versions : NULL; at;) {
        const ElfW(Verdef) *version = (const void *)at;
        if (version->vd_ndx == wanted)
            return tables->strings +
                   ((const ElfW(Verdaux) *)(const void *)(at + version->vd_aux))->vda_name;
        at = version->vd_next ? at + version->vd_next : NULL;
    }
    return NULL;
}

static bool is_hidden(const struct tables *tables, size_t symbol)
{
    return tables->versions && tables->versions[symbol] & HIDDEN_VERSION;
}

/* A hidden version, such as memcpy@GLIBC_2.2.5, matches only if it is asked for by name. */
static bool defines(const struct tables *tables, size_t index, const char *name,
                    const char *version)
{
    const ElfW(Sym) *symbol = &tables->symbols[index];
    return symbol->st_shndx != SHN_UNDEF && symbol->st_info >> 4 != STB_LOCAL &&
           image_names_equal(tables->strings + symbol->st_name, name) &&
           (!is_hidden(tables, index) || image_names_equal(version_of(tables, index), version));
}

/* A System V hash table holds two counts, the buckets, and then the chains. */
static size_t find_in_sysv_table(const uint32_t *table, const struct tables *tables,
                                 const char *name, const char *version)
{
    uint32_t hash = 0;
    for (const char *at = name; *at; at++) {
        hash = (hash << 4) + (unsigned char)*at;
        hash = (hash ^ (hash >> 24 & 0xf0)) & 0xfffffff;
    }
    size_t index = table && table[0] && tables->symbols ? table[2 + hash % table[0]] : 0;
    while (index && !defines(tables, index, name, version))
        index = table[2 + table[0] + index];
    return index;
}

/* Returns the symbol's index, or 0. Most lookups miss, so `*tables` is filled in lazily. */
static size_t find_symbol(const struct image *image, struct tables *tables, const char *name,
                          const char *version)
{
    const struct gnu_table *table = image_address(image, DT_GNU_HASH);
    if (!table || table->bucket_count == 0) {
        *tables = tables_of(image);
        return find_in_sysv_table(image_address(image, DT_HASH), tables, name, version);
    }
    uint32_t hash = elf_hash(name);
    uint32_t symbol = buckets_of(table)[hash % table->bucket_count];
    for (bool more = symbol && symbol >= table->first; more; symbol++) {
        more = !(hash_at(table, symbol) & 1);
        if ((hash_at(table, symbol) ^ hash) > 1)
            continue;
        *tables = tables_of(image);
        if (tables->symbols && defines(tables, symbol, name, version))
            return symbol;
    }
    return 0;
}

const ElfW(Sym) * image_symbol(const struct image *image, const char *name, const char *version)
{
    struct tables tables;
    size_t index = find_symbol(image, &tables, name, version);
    return index ? &tables.symbols[index] : NULL;
}

void *image_function(const struct image *image, const char *name)
{
    const ElfW(Sym) *symbol = image_symbol(image, name, NULL);
    return symbol && ((symbol->st_info & 0xf) == STT_FUNC || symbol->st_info >> 4 == UNIQUE_BINDING)
               ? (void *)(image->base + symbol->st_value)
               : NULL;
}

bool image_defines_at(const struct image *image, const char *name, const char *version,
                      const void *address)
{
    struct tables tables;
    size_t index = find_symbol(image, &tables, name, NULL);
    if (!index || !tables.symbols)
        return false;
    const char *offered = version ? version_of(&tables, index) : NULL;
    return image->base + tables.symbols[index].st_value == (uintptr_t)address &&
           (!offered || image_names_equal(offered, version));
}

struct image_filter image_filter_of(const struct image *image)
{
    const struct gnu_table *table = image_address(image, DT_GNU_HASH);
    return table ? (struct image_filter){table->filter, table->filter_words, table->shift % 32}
                 : (struct image_filter){0};
}

void image_each_export(const struct image *image, elf_symbol_visitor *visit, void *context)
{
    struct tables tables = tables_of(image);
    size_t count = tables.symbols ? symbol_count(image) : 0;
    for (size_t i = 1; i < count; i++) {
        const ElfW(Sym) *symbol = &tables.symbols[i];
        if (symbol->st_shndx != SHN_UNDEF && symbol->st_info >> 4 != STB_LOCAL &&
            !visit(context,
                   &(struct elf_symbol){tables.strings + symbol->st_name, version_of(&tables, i),
                                        .hidden = is_hidden(&tables, i)}))
            return;
    }
}

bool image_all_imports(const struct image *image, bool (*holds)(void *, const char *),
                       void *context)
{
    struct tables tables = tables_of(image);
    size_t count = tables.symbols ? symbol_count(image) : 0;
    for (size_t i = 1; i < count; i++) {
        const ElfW(Sym) *symbol = &tables.symbols[i];
        if (symbol->st_shndx == SHN_UNDEF && symbol->st_info >> 4 == STB_GLOBAL &&
            !holds(context, tables.strings + symbol->st_name))
            return false;
    }
    return count > 0;
}

/* Every import of every library is checked, so strstr first rules out nearly all of them. */
static bool is_not_among(void *names, const char *import)
{
    return !strstr(names, import) || !is_in_list(import, names, " ");
}

bool image_may_import(const struct image *image, const char *names)
{
    return !image_all_imports(image, is_not_among, (void *)names);
}

/* The relocations that store a symbol's address: two in the GOT, and one in a pointer variable. */
struct relocation_types {
    unsigned jump_slot, got_entry, pointer;
};

#if defined __aarch64__
static const struct relocation_types types = {R_AARCH64_JUMP_SLOT, R_AARCH64_GLOB_DAT,
                                              R_AARCH64_ABS64};
#elif defined __arm__
static const struct relocation_types types = {R_ARM_JUMP_SLOT, R_ARM_GLOB_DAT, R_ARM_ABS32};
#else /* 32-bit x86 uses the same numbers as x86-64 */
static const struct relocation_types types = {R_X86_64_JUMP_SLOT, R_X86_64_GLOB_DAT, R_X86_64_64};
#endif

static void visit_relocations(const struct image *image, bool imports,
                              image_relocation_visit *visit, void *context)
{
    /* On every supported CPU, relocations have addends exactly if pointers have 64 bits. */
    bool rela = sizeof(void *) == 8;
    size_t step = rela ? sizeof(ElfW(Rela)) : sizeof(ElfW(Rel));
    struct tables tables = tables_of(image);
    for (int plt = 1; tables.symbols && plt >= 0; plt--) {
        const char *table = image_address(image, plt ? DT_JMPREL : rela ? DT_RELA : DT_REL);
        size_t size = image_value(image, plt ? DT_PLTRELSZ : rela ? DT_RELASZ : DT_RELSZ);
        /* The relative relocations come first, and name no symbol. */
        size_t skipped = plt ? 0 : image_value(image, rela ? DT_RELACOUNT : DT_RELCOUNT);
        for (size_t at = skipped * step; table && at < size; at += step) {
            const ElfW(Rel) *entry = (const void *)(table + at);
            uint64_t info = entry->r_info;
            size_t index = rela ? info >> 32 : info >> 8;
            unsigned type = rela ? (uint32_t)info : (uint8_t)info;
            bool in_data = imports && type == types.pointer;
            const ElfW(Sym) *symbol = &tables.symbols[index];
            if (index == 0 || !(in_data || type == types.jump_slot || type == types.got_entry) ||
                imports != (symbol->st_shndx == SHN_UNDEF))
                continue;
            struct image_relocation found = {
                .name = tables.strings + symbol->st_name,
                .slot = (void **)(image->base + entry->r_offset),
                .in_data = in_data,
                .version = imports ? NULL : version_of(&tables, index),
                .function = imports ? NULL : (void *)(image->base + symbol->st_value),
                .is_variable = symbol->st_info >> 4 == UNIQUE_BINDING,
            };
            if (imports ? (symbol->st_info & 0xf) != STT_OBJECT
                        : found.is_variable || symbol->st_info == (STB_GLOBAL << 4 | STT_FUNC))
                visit(context, &found);
        }
    }
}

void image_each_import(const struct image *image, image_relocation_visit *visit, void *context)
{
    visit_relocations(image, true, visit, context);
}

void image_each_interposable(const struct image *image, image_relocation_visit *visit,
                             void *context)
{
    visit_relocations(image, false, visit, context);
}

struct definition_search {
    const char *name;
    bool past_shim;
    void *found[2]; /* the first definition before the shim, and the first after it */
};

static void look_for_definition(void *context, const struct image *image)
{
    struct definition_search *search = context;
    if (image->dynamic == image_of_shim().dynamic)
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
