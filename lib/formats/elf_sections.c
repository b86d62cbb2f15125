/* The one table that no linker reads: the full list of symbols, which strip removes. */
#include "lib/formats/elf_fields.h"

enum {
    MAX_SYMBOLS = 1 << 22,
    MAX_NAME = 1 << 12,
};

struct section {
    unsigned type;
    uint64_t link;
    struct elf_range range;
};

static struct section sections_read(const struct elf_file *elf, struct reader *reader,
                                    struct elf_range table, uint64_t index)
{
    size_t size = ELF_SIZEOF(elf, Shdr);
    const unsigned char *header = elf_bytes(reader, &table, index * size, size);
    if (!header)
        return (struct section){0};
    return (struct section){
        ELF_FIELD(elf, header, Shdr, sh_type),
        ELF_FIELD(elf, header, Shdr, sh_link),
        {ELF_FIELD(elf, header, Shdr, sh_offset), ELF_FIELD(elf, header, Shdr, sh_size)}};
}

static void sections_visit(const struct elf_file *elf, struct reader *reader,
                           struct elf_range symbols, struct elf_range strings,
                           elf_symbol_visitor *visit, void *context)
{
    size_t size = ELF_SIZEOF(elf, Sym);
    AUTO_TEXT struct text name = {0};
    for (uint64_t i = 1; i < MAX_SYMBOLS; i++) {
        const unsigned char *entry = elf_bytes(reader, &symbols, i * size, size);
        if (!entry)
            return;
        unsigned info = ELF_FIELD(elf, entry, Sym, st_info);
        uint64_t at = ELF_FIELD(elf, entry, Sym, st_name);
        if (ELF32_ST_BIND(info) != STB_LOCAL || ELF32_ST_TYPE(info) == STT_FILE ||
            ELF_FIELD(elf, entry, Sym, st_shndx) == SHN_UNDEF || at >= strings.size)
            continue;
        text_clear(&name);
        reader_string(reader, strings.at + at, MAX_NAME, &name);
        if (!visit(context, &(struct elf_symbol){.name = text_string(&name)}))
            return;
    }
}

bool elf_walk_unexported(const struct elf_file *elf, int fd, elf_symbol_visitor *visit,
                         void *context)
{
    AUTO_READER struct reader reader = reader_of(fd, elf->offset, elf->size);
    const unsigned char *header = reader_bytes(&reader, 0, ELF_SIZEOF(elf, Ehdr));
    if (!header || elf->status != ELF_OK)
        return false;
    uint64_t count = ELF_FIELD(elf, header, Ehdr, e_shnum);
    struct elf_range table = {ELF_FIELD(elf, header, Ehdr, e_shoff), count * ELF_SIZEOF(elf, Shdr)};
    for (uint64_t i = 0; i < count; i++) {
        struct section symbols = sections_read(elf, &reader, table, i);
        if (symbols.type != SHT_SYMTAB)
            continue;
        sections_visit(elf, &reader, symbols.range,
                       sections_read(elf, &reader, table, symbols.link).range, visit, context);
        return true;
    }
    return false;
}
