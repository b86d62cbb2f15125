/*
 * The dynamic section, read as a linker sees it in memory: by address, up to DT_NULL, whatever
 * the sizes in the headers say. So no entry that the linker obeys can hide from us.
 */
#include "lib/base/cleanup.h"
#include "lib/formats/elf_fields.h"

enum {
    MAX_ENTRIES = 16384,
    MAX_STRING_BYTES = 1 << 20, /* of all names and search paths together */
    TAG_AUXILIARY = 0x7ffffffd,
    TAG_FILTER = 0x7fffffff,
};

struct dynamic_reading {
    struct elf_file *elf;
    struct reader *reader;
    const struct elf_layout *layout;
    size_t dependency_count;
    uint64_t lazy_size;
    uint64_t string_budget;
};

typedef bool dynamic_visitor(struct dynamic_reading *dynamic, uint64_t tag, uint64_t value);

/* Of overlapping segments the later is mapped over the earlier. */
static struct elf_range dynamic_locate(const struct elf_layout *layout, uint64_t address)
{
    for (size_t i = layout->load_count; i-- > 0;) {
        const struct elf_load *load = &layout->loads[i];
        uint64_t into = address - load->address;
        if (address >= load->address && into < load->range.size)
            return (struct elf_range){load->range.at + into, load->range.size - into};
    }
    return (struct elf_range){0};
}

static bool dynamic_walk(struct dynamic_reading *dynamic, dynamic_visitor *visit)
{
    const struct elf_file *elf = dynamic->elf;
    struct elf_range entries = dynamic_locate(dynamic->layout, dynamic->layout->dynamic);
    size_t size = ELF_SIZEOF(elf, Dyn);
    for (uint64_t i = 0; i < MAX_ENTRIES; i++) {
        const unsigned char *entry = elf_bytes(dynamic->reader, &entries, i * size, size);
        if (!entry)
            return false;
        uint64_t tag = ELF_FIELD(elf, entry, Dyn, d_tag);
        if (tag == DT_NULL)
            return true;
        if (!visit(dynamic, tag, ELF_FIELD(elf, entry, Dyn, d_un)))
            return false;
    }
    return false;
}

static struct elf_range *dynamic_table(struct elf_tables *tables, uint64_t tag)
{
    switch (tag) {
    case DT_STRTAB:
        return &tables->strings;
    case DT_SYMTAB:
        return &tables->symbols;
    case DT_HASH:
        return &tables->hash;
    case DT_GNU_HASH:
        return &tables->gnu_hash;
    case DT_VERSYM:
        return &tables->symbol_versions;
    case DT_VERNEED:
        return &tables->needed_versions;
    case DT_VERDEF:
        return &tables->defined_versions;
    case DT_JMPREL:
        return &tables->lazy_relocations;
    default:
        return NULL;
    }
}

static bool dynamic_is_dependency(uint64_t tag)
{
    return tag == DT_NEEDED || tag == TAG_FILTER || tag == TAG_AUXILIARY;
}

static bool dynamic_take_number(struct dynamic_reading *dynamic, uint64_t tag, uint64_t value)
{
    struct elf_file *elf = dynamic->elf;
    struct elf_range *table = dynamic_table(&elf->tables, tag);
    if (table)
        *table = dynamic_locate(dynamic->layout, value);
    else if (dynamic_is_dependency(tag))
        dynamic->dependency_count++;
    else if (tag == DT_FLAGS)
        elf->flags |= value;
    else if (tag == DT_BIND_NOW)
        elf->flags |= DF_BIND_NOW;
    else if (tag == DT_TEXTREL)
        elf->flags |= DF_TEXTREL;
    else if (tag == DT_FLAGS_1)
        elf->flags_1 = value;
    else if (tag == DT_PLTRELSZ)
        dynamic->lazy_size = value;
    else if (tag == DT_PLTREL)
        elf->tables.relocations_have_addends = value == DT_RELA;
    return true;
}

static bool dynamic_set_string(struct dynamic_reading *dynamic, uint64_t index, char **string)
{
    AUTO_TEXT struct text text = {0};
    if (!elf_string(dynamic->elf, dynamic->reader, index, dynamic->string_budget, &text))
        return false;
    dynamic->string_budget -= text.length;
    free(*string);
    *string = text_take(&text);
    if (!*string)
        dynamic->reader->error = ENOMEM;
    return *string != NULL;
}

static bool dynamic_take_string(struct dynamic_reading *dynamic, uint64_t tag, uint64_t value)
{
    struct elf_file *elf = dynamic->elf;
    if (tag == DT_SONAME)
        return dynamic_set_string(dynamic, value, &elf->soname);
    if (tag == DT_RPATH)
        return dynamic_set_string(dynamic, value, &elf->rpath);
    if (tag == DT_RUNPATH)
        return dynamic_set_string(dynamic, value, &elf->runpath);
    if (!dynamic_is_dependency(tag))
        return true;
    if (elf->dependency_count == dynamic->dependency_count)
        return false; /* the file changed between the two passes */
    struct elf_dependency dependency = {.kind = ELF_NEEDED};
    if (tag != DT_NEEDED)
        dependency.kind = tag == TAG_FILTER ? ELF_FILTER : ELF_AUXILIARY;
    if (!dynamic_set_string(dynamic, value, &dependency.name))
        return false;
    elf->dependencies[elf->dependency_count++] = dependency;
    return true;
}

bool elf_read_dynamic(struct elf_file *elf, struct reader *reader, const struct elf_layout *layout)
{
    struct dynamic_reading dynamic = {
        .elf = elf, .reader = reader, .layout = layout, .string_budget = MAX_STRING_BYTES};
    /* Two passes, because DT_STRTAB usually follows the entries that point into it. */
    if (!dynamic_walk(&dynamic, dynamic_take_number))
        return false;
    if (elf->tables.lazy_relocations.size > dynamic.lazy_size)
        elf->tables.lazy_relocations.size = dynamic.lazy_size;
    if (dynamic.dependency_count > 0) {
        elf->dependencies = malloc(dynamic.dependency_count * sizeof *elf->dependencies);
        if (!elf->dependencies) {
            reader->error = ENOMEM;
            return false;
        }
    }
    return dynamic_walk(&dynamic, dynamic_take_string);
}
