/* Walks an ELF file's symbols. The number of dynamic symbols follows from the hash table. */
#include "lib/base/cleanup.h"
#include "lib/formats/elf_fields.h"

enum {
    MAX_NAME = 1 << 16,
    MAX_NAME_BYTES = 1 << 28, /* per walk, as many symbols can share one long name */
    VERSION_HIDDEN = 0x8000,
};

struct symbol_walk {
    const struct elf_file *elf;
    struct reader *reader;
    uint64_t count;
    unsigned char *lazy; /* one bit per symbol, set if it binds lazily; or NULL */
    char **versions;     /* version names by index; unused indexes are NULL */
    size_t version_count;
};

/* Returns the 32-bit word at `index` of a table, or 0 past the table's end. */
static uint64_t symbols_word(struct symbol_walk *walk, const struct elf_range *table,
                             uint64_t index)
{
    const unsigned char *word = elf_bytes(walk->reader, table, index * 4, 4);
    return word ? elf_number(walk->elf, word, 4) : 0;
}

/* Estimates the number of symbols as those that fit before the next table in the file. */
static uint64_t symbols_count_by_gap(const struct elf_file *elf)
{
    const struct elf_tables *tables = &elf->tables;
    const uint64_t starts[] = {tables->strings.at, tables->gnu_hash.at, tables->symbol_versions.at,
                               tables->needed_versions.at, tables->defined_versions.at};
    uint64_t size = tables->symbols.size;
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        if (starts[i] > tables->symbols.at && starts[i] - tables->symbols.at < size)
            size = starts[i] - tables->symbols.at;
    }
    return size / ELF_SIZEOF(elf, Sym);
}

/* Counts the symbols by following the last hash chain to its end. Returns 0 if none is hashed. */
static uint64_t symbols_count_by_gnu_hash(struct symbol_walk *walk)
{
    const struct elf_range *table = &walk->elf->tables.gnu_hash;
    uint64_t bucket_count = symbols_word(walk, table, 0);
    uint64_t first_hashed = symbols_word(walk, table, 1);
    uint64_t buckets = 4 + symbols_word(walk, table, 2) * (walk->elf->architecture.bits / 32);
    uint64_t chains = buckets + bucket_count, words = table->size / 4;
    if (bucket_count > ELF_MAX_SYMBOLS || chains > words)
        return 0;
    uint64_t last = 0;
    for (uint64_t i = buckets; i < chains; i++) {
        uint64_t start = symbols_word(walk, table, i);
        last = MAX(last, start);
    }
    if (last == 0 || last < first_hashed)
        return 0;
    while (last < ELF_MAX_SYMBOLS && chains + last - first_hashed < words &&
           !(symbols_word(walk, table, chains + last - first_hashed) & 1))
        last++;
    return last + 1;
}

static uint64_t symbols_count(struct symbol_walk *walk, enum elf_symbol_kind kind)
{
    const struct elf_file *elf = walk->elf;
    /*
     * Imports precede the first hashed symbol, whose index is in word 1. If no symbol is hashed,
     * GNU ld writes 1 there.
     */
    uint64_t count = symbols_word(walk, &elf->tables.gnu_hash, 1);
    if (kind == ELF_DEFINED || count <= 1)
        count = symbols_count_by_gnu_hash(walk);
    if (count == 0)
        count = symbols_word(walk, &elf->tables.hash, 1);
    if (count == 0)
        count = symbols_count_by_gap(elf);
    uint64_t room = elf->tables.symbols.size / ELF_SIZEOF(elf, Sym);
    return MIN(count, MIN(room, ELF_MAX_SYMBOLS));
}

static void mark_lazy(void *context, const struct elf_relocation *relocation)
{
    struct symbol_walk *walk = context;
    if (relocation->symbol < walk->count)
        walk->lazy[relocation->symbol / 8] |= 1 << relocation->symbol % 8;
}

static bool symbols_keep_version(void *context, const struct elf_version *version)
{
    struct symbol_walk *walk = context;
    size_t index = version->index % VERSION_HIDDEN;
    if (index >= walk->version_count) {
        size_t count = 2 * index + 16;
        char **versions = realloc(walk->versions, count * sizeof *versions);
        if (!reader_require(walk->reader, versions))
            return false;
        while (walk->version_count < count)
            versions[walk->version_count++] = NULL;
        walk->versions = versions;
    }
    free(walk->versions[index]);
    walk->versions[index] = strdup(version->name);
    return reader_require(walk->reader, walk->versions[index]);
}

static void symbols_set_version(struct symbol_walk *walk, uint64_t index, struct elf_symbol *symbol)
{
    const unsigned char *entry =
        elf_bytes(walk->reader, &walk->elf->tables.symbol_versions, index * 2, 2);
    uint64_t version = entry ? elf_number(walk->elf, entry, 2) : 0;
    symbol->hidden = version & VERSION_HIDDEN;
    version %= VERSION_HIDDEN;
    if (version > 1 && version < walk->version_count)
        symbol->version = walk->versions[version];
}

/* Visits the symbols of one kind: the local ones if `local` is set, or else the global and weak. */
static void symbols_visit(struct symbol_walk *walk, enum elf_symbol_kind kind, bool local,
                          elf_symbol_visitor *visit, void *context)
{
    const struct elf_file *elf = walk->elf;
    size_t size = ELF_SIZEOF(elf, Sym);
    AUTO_TEXT struct text name = {0};
    for (uint64_t i = 1, name_bytes = 0; i < walk->count && name_bytes < MAX_NAME_BYTES; i++) {
        const unsigned char *entry = elf_bytes(walk->reader, &elf->tables.symbols, i * size, size);
        if (!entry)
            return;
        unsigned info = ELF_FIELD(elf, entry, Sym, st_info);
        bool undefined = ELF_FIELD(elf, entry, Sym, st_shndx) == SHN_UNDEF;
        if ((ELF32_ST_BIND(info) == STB_LOCAL) != local || undefined != (kind == ELF_UNDEFINED) ||
            (local && ELF32_ST_TYPE(info) == STT_FILE))
            continue;
        /* Reading a long name can evict the window that `entry` points into, so do that last. */
        struct elf_symbol symbol = {
            .value = ELF_FIELD(elf, entry, Sym, st_value),
            .weak = ELF32_ST_BIND(info) == STB_WEAK,
            .lazy = walk->lazy && walk->lazy[i / 8] >> i % 8 & 1,
            .index = (uint32_t)i,
            .is_ifunc = ELF32_ST_TYPE(info) == STT_GNU_IFUNC,
        };
        text_clear(&name);
        bool has_name =
            elf_string(elf, walk->reader, ELF_FIELD(elf, entry, Sym, st_name), MAX_NAME, &name);
        name_bytes += name.length;
        symbol.name = text_string(&name);
        symbols_set_version(walk, i, &symbol);
        if (walk->reader->error || (has_name && name.length > 0 && !visit(context, &symbol)))
            return;
    }
}

bool elf_walk_symbols(const struct elf_file *elf, int fd, enum elf_symbol_kind kind,
                      elf_symbol_visitor *visit, void *context)
{
    AUTO_READER struct reader reader = elf_reader(elf, fd);
    struct symbol_walk walk = {.elf = elf, .reader = &reader};
    if (!elf_walk_versions(elf, fd, symbols_keep_version, &walk))
        reader.error = errno;
    walk.count = symbols_count(&walk, kind);
    if (kind == ELF_UNDEFINED && elf_binds_lazily(elf)) {
        walk.lazy = reader_require(&reader, calloc(walk.count / 8 + 1, 1));
        if (walk.lazy && !elf_walk_relocations(elf, fd, true, mark_lazy, &walk))
            reader.error = errno;
    }
    symbols_visit(&walk, kind, false, visit, context);
    for (size_t i = 0; i < walk.version_count; i++)
        free(walk.versions[i]);
    free(walk.versions);
    free(walk.lazy);
    return reader_succeeded(&reader);
}

struct section {
    unsigned type;
    uint64_t flags, link;
    struct elf_range range;
};

/* Returns the section header at `index`, or zeros if it is out of bounds. */
static struct section read_section(const struct elf_file *elf, struct reader *reader,
                                   uint64_t index)
{
    size_t size = ELF_SIZEOF(elf, Shdr);
    const unsigned char *header = elf_bytes(reader, &elf->tables.sections, index * size, size);
    if (!header)
        return (struct section){0};
    return (struct section){
        ELF_FIELD(elf, header, Shdr, sh_type),
        ELF_FIELD(elf, header, Shdr, sh_flags),
        ELF_FIELD(elf, header, Shdr, sh_link),
        {ELF_FIELD(elf, header, Shdr, sh_offset), ELF_FIELD(elf, header, Shdr, sh_size)}};
}

bool elf_walk_unexported(const struct elf_file *elf, int fd, elf_symbol_visitor *visit,
                         void *context)
{
    AUTO_READER struct reader reader = elf_reader(elf, fd);
    uint64_t count = elf->status == ELF_OK ? elf->tables.sections.size / ELF_SIZEOF(elf, Shdr) : 0;
    for (uint64_t i = 0; i < count; i++) {
        struct section symtab = read_section(elf, &reader, i);
        if (symtab.type != SHT_SYMTAB)
            continue;
        /* Walk a view of the file in which .symtab and .strtab replace the dynamic tables. */
        struct elf_file view = {
            .architecture = elf->architecture,
            .tables = {read_section(elf, &reader, symtab.link).range, symtab.range}};
        symbols_visit(&(struct symbol_walk){&view, &reader, ELF_MAX_SYMBOLS}, ELF_DEFINED, true,
                      visit, context);
        return true;
    }
    return false;
}

bool elf_walk_data(const struct elf_file *elf, int fd, elf_data_visitor *visit, void *context)
{
    AUTO_READER struct reader reader = elf_reader(elf, fd);
    uint64_t count = elf->tables.sections.size / ELF_SIZEOF(elf, Shdr);
    uint64_t left = elf->size; /* since sections may overlap */
    for (uint64_t i = 0; i == 0 || i < count; i++) {
        struct section section = count
                                     ? read_section(elf, &reader, i)
                                     : (struct section){SHT_PROGBITS, SHF_ALLOC, 0, {0, elf->size}};
        if (section.type != SHT_PROGBITS ||
            (section.flags & (SHF_ALLOC | SHF_EXECINSTR)) != SHF_ALLOC)
            continue;
        for (uint64_t at = 0, length; at < section.range.size; at += length, left -= length) {
            length = MIN(section.range.size - at, READER_WINDOW);
            const unsigned char *bytes = elf_bytes(&reader, &section.range, at, length);
            if (!bytes || length > left)
                break;
            visit(context, bytes, length);
        }
    }
    return reader_succeeded(&reader);
}

bool elf_may_define(const struct elf_file *elf, int fd, const char *name)
{
    AUTO_READER struct reader reader = elf_reader(elf, fd);
    struct symbol_walk walk = {.elf = elf, .reader = &reader};
    const struct elf_range *table = &elf->tables.gnu_hash;
    uint64_t words = symbols_word(&walk, table, 2), shift = symbols_word(&walk, table, 3) % 32;
    uint32_t hash = elf_hash(name), bits = elf->architecture.bits;
    const unsigned char *word =
        words ? elf_bytes(&reader, table, 16 + hash / bits % words * (bits / 8), bits / 8) : NULL;
    uint64_t filter = word ? elf_number(elf, word, bits / 8) : UINT64_MAX;
    return !word || (filter >> hash % bits & filter >> (hash >> shift) % bits & 1);
}
