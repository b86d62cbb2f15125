/* Walks an ELF file's dynamic relocations, in the standard tables and in Android's packed one. */
#include "lib/formats/elf_fields.h"

/* The flags of a packed group say which fields its relocations share. */
enum {
    SHARES_INFO = 1,
    SHARES_STRIDE = 2,
    SHARES_ADDEND = 4,
    HAS_ADDEND = 8,
};

struct relocation_walk {
    const struct elf_file *elf;
    struct reader *reader;
    elf_relocation_visitor *visit;
    void *context;
    uint64_t at; /* in the packed table */
    bool has_ended;
};

static void pass_on(const struct relocation_walk *walk, uint64_t info, struct elf_relocation found)
{
    unsigned shift = ELF_IS_64(walk->elf) ? 32 : 8;
    found.type = (unsigned)(info & ((1ull << shift) - 1));
    found.symbol = (uint32_t)(info >> shift);
    if (found.symbol < ELF_MAX_SYMBOLS)
        walk->visit(walk->context, &found);
}

static void walk_table(const struct relocation_walk *walk, const struct elf_range *table,
                       bool has_addends, bool is_lazy)
{
    const struct elf_file *elf = walk->elf;
    size_t size = has_addends ? ELF_SIZEOF(elf, Rela) : ELF_SIZEOF(elf, Rel);
    const unsigned char *entry;
    for (uint64_t i = 0;
         i < ELF_MAX_SYMBOLS && (entry = elf_bytes(walk->reader, table, i * size, size)); i++)
        pass_on(walk, ELF_FIELD(elf, entry, Rel, r_info),
                (struct elf_relocation){
                    .is_lazy = is_lazy,
                    .address = ELF_FIELD(elf, entry, Rel, r_offset),
                    .addend = has_addends ? ELF_FIELD(elf, entry, Rela, r_addend) : 0});
}

/* Reads the next signed LEB128 number of the packed table. */
static uint64_t next_number(struct relocation_walk *walk)
{
    uint64_t number = 0;
    for (unsigned shift = 0; shift < 64;) {
        const unsigned char *byte =
            elf_bytes(walk->reader, &walk->elf->tables.packed_relocations, walk->at++, 1);
        if (!byte)
            break;
        number |= (uint64_t)(*byte & 0x7f) << shift;
        shift += 7;
        if (*byte < 0x80)
            return *byte & 0x40 && shift < 64 ? number | UINT64_MAX << shift : number;
    }
    walk->has_ended = true;
    return 0;
}

/* The table has "APS2", a count, an address, and then groups. Most numbers are differences. */
static void walk_packed(struct relocation_walk *walk)
{
    walk->at = strlen("APS2");
    uint64_t left = next_number(walk), info = 0;
    struct elf_relocation found = {.address = next_number(walk)};
    left = left <= walk->elf->size / 4 ? left : 0;
    while (left > 0 && !walk->has_ended) {
        uint64_t count = next_number(walk), flags = next_number(walk);
        uint64_t stride = flags & SHARES_STRIDE ? next_number(walk) : 0;
        info = flags & SHARES_INFO ? next_number(walk) : info;
        if (!(flags & HAS_ADDEND))
            found.addend = 0;
        else if (flags & SHARES_ADDEND)
            found.addend += next_number(walk);
        for (; count > 0 && left > 0 && !walk->has_ended; count--, left--) {
            found.address += flags & SHARES_STRIDE ? stride : next_number(walk);
            info = flags & SHARES_INFO ? info : next_number(walk);
            found.addend += flags & HAS_ADDEND && !(flags & SHARES_ADDEND) ? next_number(walk) : 0;
            pass_on(walk, info, found);
        }
    }
}

bool elf_walk_relocations(const struct elf_file *elf, int fd, bool only_lazy,
                          elf_relocation_visitor *visit, void *context)
{
    AUTO_READER struct reader reader = elf_reader(elf, fd);
    struct relocation_walk walk = {elf, &reader, visit, context};
    const struct elf_tables *tables = &elf->tables;
    if (!only_lazy) {
        walk_packed(&walk);
        walk_table(&walk, &tables->relocations, tables->relocations_have_addends, false);
    }
    walk_table(&walk, &tables->lazy_relocations, tables->lazy_relocations_have_addends, true);
    return reader_succeeded(&reader);
}
