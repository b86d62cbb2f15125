/* Parses the ELF header, the program headers, the notes and the dynamic section. */
#include "lib/base/cleanup.h"
#include "lib/formats/elf_fields.h"

enum {
    READ_AHEAD = 32768, /* covers a small library, or a medium one's string table */
    MAX_NOTES = 256,    /* in the whole file */
    MAX_DYNAMIC_ENTRIES = 16384,
    MAX_STRING_BYTES = 1 << 20, /* for all names and search paths together */
    NOTE_HEADER_SIZE = 12,
    NOTE_ABI = 1,
    NOTE_BUILD_ID = 3,
    NOTE_ANDROID_IDENT = 1,
};

struct elf_parser {
    struct elf_file *elf;
    struct reader *reader;
    uint64_t bss_start; /* the file offset from which the linker zeroes the rest of a page */
    bool has_dynamic;
    uint64_t dynamic; /* the address of the dynamic section */
    uint64_t lazy_size, relocations_size;
    uint64_t string_bytes;
};

static void elf_parse_build_id(struct elf_file *elf, const unsigned char *bytes, size_t length)
{
    static const char digits[] = "0123456789abcdef";
    for (size_t i = 0; i < length; i++) {
        elf->build_id[2 * i] = digits[bytes[i] >> 4];
        elf->build_id[2 * i + 1] = digits[bytes[i] & 15];
    }
}

/*
 * Reads the four words of an ABI note: the OS, 0 for Linux, and its version. For another OS the
 * result is UINT32_MAX, which no Linux kernel satisfies.
 */
static void elf_parse_abi_note(struct elf_file *elf, const unsigned char *words)
{
    elf->kernel = 0;
    for (size_t i = 1; i < 4; i++)
        elf->kernel = elf->kernel << 8 | (elf_number(elf, words + 4 * i, 4) & 0xff);
    if (elf_number(elf, words, 4) != 0)
        elf->kernel = UINT32_MAX;
}

static void elf_read_notes(struct elf_file *elf, struct reader *reader, struct elf_range notes,
                           uint64_t alignment, unsigned *budget)
{
    for (uint64_t at = 0; *budget > 0; --*budget) {
        const unsigned char *note = elf_bytes(reader, &notes, at, NOTE_HEADER_SIZE);
        if (!note)
            return;
        uint64_t owner_size = elf_number(elf, note, 4);
        uint64_t size = elf_number(elf, note + 4, 4);
        uint64_t type = elf_number(elf, note + 8, 4);
        uint64_t content = roundup(at + NOTE_HEADER_SIZE + owner_size, alignment);
        const unsigned char *owner =
            owner_size <= 8 ? elf_bytes(reader, &notes, at + NOTE_HEADER_SIZE, owner_size) : NULL;
        if (owner && type == NOTE_ANDROID_IDENT && owner_size == 8 &&
            memcmp(owner, "Android", 8) == 0) {
            const unsigned char *level = elf_bytes(reader, &notes, content, 4);
            elf->android = true;
            elf->android_level = level && size >= 4 ? elf_number(elf, level, 4) : 0;
        }
        bool by_gnu = owner && owner_size == 4 && memcmp(owner, "GNU", 4) == 0;
        const unsigned char *bytes = by_gnu && size <= ELF_BUILD_ID_SIZE / 2
                                         ? elf_bytes(reader, &notes, content, size)
                                         : NULL;
        if (bytes && type == NOTE_BUILD_ID && !elf->build_id[0])
            elf_parse_build_id(elf, bytes, size);
        else if (bytes && type == NOTE_ABI && size == 16)
            elf_parse_abi_note(elf, bytes);
        at = roundup(content + size, alignment);
    }
}

static void elf_add_load(struct elf_file *elf, struct elf_segment load, uint64_t alignment)
{
    uint64_t end;
    if (__builtin_add_overflow(load.range.at, load.range.size, &end))
        end = UINT64_MAX;
    if (load.range.size > 0 && end > elf->load_end)
        elf->load_end = end;
    if (end > elf->size)
        load.range.size = load.range.at < elf->size ? elf->size - load.range.at : 0;
    if (elf->segment_count == 0 || alignment < elf->load_alignment)
        elf->load_alignment = alignment;
    elf->segments[elf->segment_count++] = load;
}

/* Reads the program headers. If a type is repeated, the last header wins, as in the linkers. */
static bool elf_read_segments(struct elf_parser *parser, uint64_t table, size_t count)
{
    struct elf_file *elf = parser->elf;
    unsigned machine = elf->architecture.machine;
    elf->executable_stack = machine == EM_X86_64 || machine == EM_386 || machine == EM_ARM;
    unsigned note_budget = MAX_NOTES;
    size_t size = ELF_SIZEOF(elf, Phdr);
    for (size_t i = 0; i < count; i++) {
        const unsigned char *header = reader_bytes(parser->reader, table + i * size, size);
        if (!header)
            return false;
        uint64_t type = ELF_FIELD(elf, header, Phdr, p_type);
        uint64_t address = ELF_FIELD(elf, header, Phdr, p_vaddr);
        uint64_t alignment = ELF_FIELD(elf, header, Phdr, p_align);
        struct elf_range range = {ELF_FIELD(elf, header, Phdr, p_offset),
                                  ELF_FIELD(elf, header, Phdr, p_filesz)};
        uint64_t memory_size = ELF_FIELD(elf, header, Phdr, p_memsz);
        unsigned flags = ELF_FIELD(elf, header, Phdr, p_flags);
        if (type == PT_LOAD) {
            elf->has_code |= flags & PF_X;
            elf_add_load(elf, (struct elf_segment){address, memory_size, range, flags}, alignment);
            if (range.size > 0 && memory_size > range.size)
                parser->bss_start = elf->load_end;
        } else if (type == PT_DYNAMIC) {
            parser->has_dynamic = range.size > 0;
            parser->dynamic = address;
        } else if (type == PT_TLS) {
            elf->tls_size = memory_size;
        } else if (type == PT_GNU_RELRO) {
            elf->relro_end = address + memory_size;
        } else if (type == PT_GNU_STACK) {
            elf->executable_stack = flags & PF_X;
        } else if (type == PT_NOTE && range.at < elf->size) {
            elf_read_notes(elf, parser->reader, range, alignment == 8 ? 8 : 4, &note_budget);
        }
    }
    return true;
}

struct elf_range elf_address_to_range(const struct elf_file *elf, uint64_t address)
{
    for (size_t i = elf->segment_count; i-- > 0;) {
        const struct elf_segment *load = &elf->segments[i];
        uint64_t into = address - load->address;
        if (address >= load->address && into < load->range.size)
            return (struct elf_range){load->range.at + into, load->range.size - into};
    }
    return (struct elf_range){0};
}

/*
 * Visits the dynamic section as a linker reads it in memory: by address and up to DT_NULL, ignoring
 * the sizes in the headers. A false size therefore cannot hide an entry that the linker obeys.
 */
static bool elf_walk_dynamic(struct elf_parser *parser,
                             bool (*visit)(struct elf_parser *, uint64_t tag, uint64_t value))
{
    const struct elf_file *elf = parser->elf;
    struct elf_range entries = elf_address_to_range(elf, parser->dynamic);
    size_t size = ELF_SIZEOF(elf, Dyn);
    for (uint64_t i = 0; i < MAX_DYNAMIC_ENTRIES; i++) {
        const unsigned char *entry = elf_bytes(parser->reader, &entries, i * size, size);
        if (!entry)
            return false;
        uint64_t tag = ELF_FIELD(elf, entry, Dyn, d_tag);
        if (tag == DT_NULL)
            return true;
        if (!visit(parser, tag, ELF_FIELD(elf, entry, Dyn, d_un)))
            return false;
    }
    return false;
}

static bool elf_parse_numeric_tag(struct elf_parser *parser, uint64_t tag, uint64_t value)
{
    struct elf_file *elf = parser->elf;
    struct elf_tables *tables = &elf->tables;
    if (tag == DT_STRTAB)
        tables->strings = elf_address_to_range(elf, value);
    else if (tag == DT_SYMTAB)
        tables->symbols = elf_address_to_range(elf, value);
    else if (tag == DT_HASH)
        tables->hash = elf_address_to_range(elf, value);
    else if (tag == DT_GNU_HASH)
        tables->gnu_hash = elf_address_to_range(elf, value);
    else if (tag == DT_VERSYM)
        tables->symbol_versions = elf_address_to_range(elf, value);
    else if (tag == DT_VERNEED)
        tables->needed_versions = elf_address_to_range(elf, value);
    else if (tag == DT_VERDEF)
        tables->defined_versions = elf_address_to_range(elf, value);
    else if (tag == DT_JMPREL)
        tables->lazy_relocations = elf_address_to_range(elf, value);
    else if (tag == DT_PLTRELSZ)
        parser->lazy_size = value;
    else if (tag == DT_PLTREL)
        tables->lazy_relocations_have_addends = value == DT_RELA;
    else if (tag == DT_RELA || tag == DT_REL)
        tables->relocations = elf_address_to_range(elf, value);
    else if (tag == DT_RELASZ || tag == DT_RELSZ)
        parser->relocations_size = value;
    else if (tag == DT_ANDROID_RELA || tag == DT_ANDROID_REL)
        tables->packed_relocations = elf_address_to_range(elf, value);
    else if (tag == DT_FLAGS_1)
        elf->flags_1 = value;
    else if (tag == DT_FLAGS)
        elf->static_tls = value & DF_STATIC_TLS;
    elf->binds_now |= tag == DT_BIND_NOW || (tag == DT_FLAGS && value & DF_BIND_NOW) ||
                      (tag == DT_FLAGS_1 && value & DF_1_NOW);
    tables->relocations_have_addends |= tag == DT_RELA;
    elf->has_relr |= tag == DT_RELR;
    elf->has_android_relr |= tag == DT_ANDROID_RELR;
    elf->has_text_relocations |= tag == DT_TEXTREL || (tag == DT_FLAGS && value & DF_TEXTREL);
    return true;
}

static bool elf_set_string(struct elf_parser *parser, uint64_t index, char **string)
{
    AUTO_TEXT struct text text = {0};
    uint64_t limit = MAX_STRING_BYTES - parser->string_bytes;
    if (!elf_string(parser->elf, parser->reader, index, limit, &text))
        return false;
    parser->string_bytes += text.length;
    free(*string);
    *string = text_take(&text);
    return reader_require(parser->reader, *string);
}

static bool elf_parse_string_tag(struct elf_parser *parser, uint64_t tag, uint64_t value)
{
    struct elf_file *elf = parser->elf;
    if (tag == DT_SONAME)
        return elf_set_string(parser, value, &elf->soname);
    if (tag == DT_RPATH)
        return elf_set_string(parser, value, &elf->rpath);
    if (tag == DT_RUNPATH)
        return elf_set_string(parser, value, &elf->runpath);
    if (tag != DT_NEEDED && tag != DT_FILTER && tag != DT_AUXILIARY)
        return true;
    void *grown =
        realloc(elf->dependencies, (elf->dependency_count + 1) * sizeof *elf->dependencies);
    if (!reader_require(parser->reader, grown))
        return false;
    elf->dependencies = grown;
    struct elf_dependency dependency = {.kind = ELF_NEEDED};
    if (tag != DT_NEEDED)
        dependency.kind = tag == DT_FILTER ? ELF_FILTER : ELF_AUXILIARY;
    if (!elf_set_string(parser, value, &dependency.name))
        return false;
    elf->dependencies[elf->dependency_count++] = dependency;
    return true;
}

/* Returns false if the dynamic section is corrupt, or if a read or an allocation fails. */
static bool elf_read_dynamic(struct elf_parser *parser)
{
    struct elf_tables *tables = &parser->elf->tables;
    /* Strings take a second pass, because DT_STRTAB usually follows the entries that use it. */
    if (!elf_walk_dynamic(parser, elf_parse_numeric_tag))
        return false;
    tables->lazy_relocations.size = MIN(tables->lazy_relocations.size, parser->lazy_size);
    tables->relocations.size = MIN(tables->relocations.size, parser->relocations_size);
    return elf_walk_dynamic(parser, elf_parse_string_tag);
}

static enum elf_status elf_read_body(struct elf_file *elf, struct reader *reader, uint64_t table,
                                     size_t count)
{
    if (table > elf->size || count * ELF_SIZEOF(elf, Phdr) > elf->size - table)
        return ELF_TOO_SHORT;
    elf->segments = malloc(count * sizeof *elf->segments);
    if (!reader_require(reader, elf->segments))
        return ELF_CORRUPT;
    struct elf_parser parser = {.elf = elf, .reader = reader};
    if (!elf_read_segments(&parser, table, count))
        return ELF_TOO_SHORT;
    if (!parser.has_dynamic || elf->segment_count == 0)
        return ELF_NO_DYNAMIC;
    /* A file truncated within its last page still loads, since the rest reads as zeros. */
    uint64_t readable = roundup(elf->size, (uint64_t)sysconf(_SC_PAGESIZE));
    elf->can_be_mapped = parser.bss_start <= readable && elf_read_dynamic(&parser);
    if (elf->can_be_mapped && elf->load_end <= readable)
        return ELF_OK;
    return elf->load_end > elf->size ? ELF_CUT_OFF : ELF_CORRUPT;
}

static enum elf_status elf_read_header(struct elf_file *elf, struct reader *reader)
{
    const unsigned char *header = reader_bytes(reader, 0, SELFMAG);
    if (!header || memcmp(header, ELFMAG, SELFMAG) != 0)
        return ELF_NOT_ELF;
    header = reader_bytes(reader, 0, sizeof(Elf32_Ehdr));
    if (!header)
        return ELF_TOO_SHORT;
    memcpy(elf->ident, header, sizeof elf->ident);
    unsigned class = header[EI_CLASS], order = header[EI_DATA];
    elf->architecture.bits = class == ELFCLASS32 || class == ELFCLASS64 ? 32 * class : 0;
    elf->architecture.big_endian = order == ELFDATA2MSB;
    elf->architecture.machine = ELF_MEMBER(elf, header, Elf32_Ehdr, e_machine);
    elf->type = ELF_MEMBER(elf, header, Elf32_Ehdr, e_type);
    elf->version = ELF_MEMBER(elf, header, Elf32_Ehdr, e_version);
    if (elf->architecture.bits == 0 || (order != ELFDATA2LSB && order != ELFDATA2MSB))
        return ELF_BAD_HEADER;

    header = reader_bytes(reader, 0, ELF_SIZEOF(elf, Ehdr));
    if (!header)
        return ELF_TOO_SHORT;
    size_t count = ELF_FIELD(elf, header, Ehdr, e_phnum);
    if ((elf->type != ET_DYN && elf->type != ET_EXEC) || count == 0)
        return ELF_NO_DYNAMIC;
    if (ELF_FIELD(elf, header, Ehdr, e_phentsize) != ELF_SIZEOF(elf, Phdr))
        return ELF_BAD_HEADER;
    uint64_t sections = ELF_FIELD(elf, header, Ehdr, e_shoff);
    uint64_t length = ELF_FIELD(elf, header, Ehdr, e_shnum) * ELF_SIZEOF(elf, Shdr);
    if (sections > 0 && sections < elf->size && length <= elf->size - sections)
        elf->tables.sections = (struct elf_range){sections, length};
    elf->has_bad_section_fields =
        ELF_FIELD(elf, header, Ehdr, e_shentsize) != ELF_SIZEOF(elf, Shdr) ||
        ELF_FIELD(elf, header, Ehdr, e_shstrndx) == 0;
    return elf_read_body(elf, reader, ELF_FIELD(elf, header, Ehdr, e_phoff), count);
}

struct elf_file *elf_read(int fd, uint64_t offset, uint64_t size)
{
    struct elf_file *elf = malloc(sizeof *elf);
    if (!elf)
        return NULL;
    AUTO_READER struct reader reader = reader_of(fd, offset, size);
    *elf = (struct elf_file){.offset = offset, .size = reader.size};
    reader_read_ahead(&reader, READ_AHEAD);
    elf->status = elf_read_header(elf, &reader);
    if (reader_succeeded(&reader))
        return elf;
    elf_free(elf);
    return NULL;
}
