/* The ELF header, the program headers, the notes and the dynamic section. */
#include "lib/base/cleanup.h"
#include "lib/formats/elf_fields.h"

enum {
    READ_AHEAD = 32768, /* all of a small library, and the names in a middling one */
    MAX_NOTES = 256,    /* in the whole file */
    MAX_DYNAMIC_ENTRIES = 16384,
    MAX_STRING_BYTES = 1 << 20, /* of all names and search paths together */
    NOTE_HEADER_SIZE = 12,
    NOTE_ABI = 1,
    NOTE_BUILD_ID = 3,
    NOTE_ANDROID_IDENT = 1,
};

struct elf_load {
    uint64_t address;
    struct elf_range range;
};

struct elf_reading {
    struct elf_file *elf;
    struct reader *reader;
    struct elf_load *loads; /* how addresses map to the file */
    size_t load_count;
    uint64_t cleared_end; /* of the last partial page that a linker must fill with zeros */
    bool has_dynamic;
    uint64_t dynamic; /* its address */
    size_t dependency_count;
    uint64_t lazy_size;
    uint64_t string_bytes;
};

static uint64_t elf_round_up(uint64_t number, uint64_t unit)
{
    return (number + unit - 1) / unit * unit;
}

static void elf_take_build_id(struct elf_file *elf, const unsigned char *bytes, size_t length)
{
    static const char digits[] = "0123456789abcdef";
    for (size_t i = 0; i < length; i++) {
        elf->build_id[2 * i] = digits[bytes[i] >> 4];
        elf->build_id[2 * i + 1] = digits[bytes[i] & 15];
    }
}

/* Four words: the system, which is 0 for Linux, and its version. No Linux suits another. */
static void elf_take_kernel(struct elf_file *elf, const unsigned char *words)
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
        uint64_t content = elf_round_up(at + NOTE_HEADER_SIZE + owner_size, alignment);
        const unsigned char *owner =
            owner_size <= 8 ? elf_bytes(reader, &notes, at + NOTE_HEADER_SIZE, owner_size) : NULL;
        if (owner && type == NOTE_ANDROID_IDENT && owner_size == 8 &&
            memcmp(owner, "Android", 8) == 0)
            elf->android = true;
        bool by_gnu = owner && owner_size == 4 && memcmp(owner, "GNU", 4) == 0;
        const unsigned char *bytes = by_gnu && size <= ELF_BUILD_ID_SIZE / 2
                                         ? elf_bytes(reader, &notes, content, size)
                                         : NULL;
        if (bytes && type == NOTE_BUILD_ID && !elf->build_id[0])
            elf_take_build_id(elf, bytes, size);
        else if (bytes && type == NOTE_ABI && size == 16)
            elf_take_kernel(elf, bytes);
        at = elf_round_up(content + size, alignment);
    }
}

static void elf_add_load(struct elf_reading *reading, struct elf_load load, uint64_t alignment)
{
    struct elf_file *elf = reading->elf;
    uint64_t end;
    if (__builtin_add_overflow(load.range.at, load.range.size, &end))
        end = UINT64_MAX;
    if (load.range.size > 0 && end > elf->load_end)
        elf->load_end = end;
    if (end > elf->size)
        load.range.size = load.range.at < elf->size ? elf->size - load.range.at : 0;
    if (reading->load_count == 0)
        elf->first_segment = (struct elf_range){load.address, load.range.size};
    if (reading->load_count == 0 || alignment < elf->load_alignment)
        elf->load_alignment = alignment;
    reading->loads[reading->load_count++] = load;
}

/* Where a header repeats, the last one counts, as it does for the linkers. */
static bool elf_read_segments(struct elf_reading *reading, uint64_t table, size_t count)
{
    struct elf_file *elf = reading->elf;
    unsigned machine = elf->architecture.machine;
    elf->executable_stack = machine == EM_X86_64 || machine == EM_386 || machine == EM_ARM;
    unsigned note_budget = MAX_NOTES;
    size_t size = ELF_SIZEOF(elf, Phdr);
    for (size_t i = 0; i < count; i++) {
        const unsigned char *header = reader_bytes(reading->reader, table + i * size, size);
        if (!header)
            return false;
        uint64_t type = ELF_FIELD(elf, header, Phdr, p_type);
        uint64_t address = ELF_FIELD(elf, header, Phdr, p_vaddr);
        uint64_t alignment = ELF_FIELD(elf, header, Phdr, p_align);
        struct elf_range range = {ELF_FIELD(elf, header, Phdr, p_offset),
                                  ELF_FIELD(elf, header, Phdr, p_filesz)};
        if (type == PT_LOAD) {
            elf->has_code |= ELF_FIELD(elf, header, Phdr, p_flags) & PF_X;
            elf_add_load(reading, (struct elf_load){address, range}, alignment);
            if (range.size > 0 && ELF_FIELD(elf, header, Phdr, p_memsz) > range.size)
                reading->cleared_end = elf->load_end;
        } else if (type == PT_DYNAMIC) {
            reading->has_dynamic = range.size > 0;
            reading->dynamic = address;
        } else if (type == PT_TLS) {
            elf->tls_size = ELF_FIELD(elf, header, Phdr, p_memsz);
        } else if (type == PT_GNU_STACK) {
            elf->executable_stack = ELF_FIELD(elf, header, Phdr, p_flags) & PF_X;
        } else if (type == PT_NOTE && range.at < elf->size) {
            elf_read_notes(elf, reading->reader, range, alignment == 8 ? 8 : 4, &note_budget);
        }
    }
    return true;
}

/* Of overlapping segments the later is mapped over the earlier. */
static struct elf_range elf_locate(const struct elf_reading *reading, uint64_t address)
{
    for (size_t i = reading->load_count; i-- > 0;) {
        const struct elf_load *load = &reading->loads[i];
        uint64_t into = address - load->address;
        if (address >= load->address && into < load->range.size)
            return (struct elf_range){load->range.at + into, load->range.size - into};
    }
    return (struct elf_range){0};
}

/*
 * The dynamic section is read as a linker sees it in memory: by address, up to DT_NULL, whatever
 * the sizes in the headers say. So no entry that the linker obeys can hide from us.
 */
static bool elf_walk_dynamic(struct elf_reading *reading,
                             bool (*visit)(struct elf_reading *, uint64_t tag, uint64_t value))
{
    const struct elf_file *elf = reading->elf;
    struct elf_range entries = elf_locate(reading, reading->dynamic);
    size_t size = ELF_SIZEOF(elf, Dyn);
    for (uint64_t i = 0; i < MAX_DYNAMIC_ENTRIES; i++) {
        const unsigned char *entry = elf_bytes(reading->reader, &entries, i * size, size);
        if (!entry)
            return false;
        uint64_t tag = ELF_FIELD(elf, entry, Dyn, d_tag);
        if (tag == DT_NULL)
            return true;
        if (!visit(reading, tag, ELF_FIELD(elf, entry, Dyn, d_un)))
            return false;
    }
    return false;
}

static bool elf_is_dependency(uint64_t tag)
{
    return tag == DT_NEEDED || tag == DT_FILTER || tag == DT_AUXILIARY;
}

static bool elf_take_number(struct elf_reading *reading, uint64_t tag, uint64_t value)
{
    struct elf_tables *tables = &reading->elf->tables;
    if (elf_is_dependency(tag))
        reading->dependency_count++;
    else if (tag == DT_STRTAB)
        tables->strings = elf_locate(reading, value);
    else if (tag == DT_SYMTAB)
        tables->symbols = elf_locate(reading, value);
    else if (tag == DT_HASH)
        tables->hash = elf_locate(reading, value);
    else if (tag == DT_GNU_HASH)
        tables->gnu_hash = elf_locate(reading, value);
    else if (tag == DT_VERSYM)
        tables->symbol_versions = elf_locate(reading, value);
    else if (tag == DT_VERNEED)
        tables->needed_versions = elf_locate(reading, value);
    else if (tag == DT_VERDEF)
        tables->defined_versions = elf_locate(reading, value);
    else if (tag == DT_JMPREL)
        tables->lazy_relocations = elf_locate(reading, value);
    else if (tag == DT_PLTRELSZ)
        reading->lazy_size = value;
    else if (tag == DT_PLTREL)
        tables->relocations_have_addends = value == DT_RELA;
    else if (tag == DT_FLAGS_1)
        reading->elf->flags_1 = value;
    else if (tag == DT_BIND_NOW || (tag == DT_FLAGS && value & DF_BIND_NOW))
        reading->elf->binds_now = true;
    if (tag == DT_FLAGS)
        reading->elf->static_tls = value & DF_STATIC_TLS;
    return true;
}

static bool elf_set_string(struct elf_reading *reading, uint64_t index, char **string)
{
    AUTO_TEXT struct text text = {0};
    uint64_t limit = MAX_STRING_BYTES - reading->string_bytes;
    if (!elf_string(reading->elf, reading->reader, index, limit, &text))
        return false;
    reading->string_bytes += text.length;
    free(*string);
    *string = text_take(&text);
    return reader_require(reading->reader, *string);
}

static bool elf_take_string(struct elf_reading *reading, uint64_t tag, uint64_t value)
{
    struct elf_file *elf = reading->elf;
    if (tag == DT_SONAME)
        return elf_set_string(reading, value, &elf->soname);
    if (tag == DT_RPATH)
        return elf_set_string(reading, value, &elf->rpath);
    if (tag == DT_RUNPATH)
        return elf_set_string(reading, value, &elf->runpath);
    if (!elf_is_dependency(tag))
        return true;
    if (elf->dependency_count == reading->dependency_count)
        return false; /* the file changed between the two passes */
    struct elf_dependency dependency = {.kind = ELF_NEEDED};
    if (tag != DT_NEEDED)
        dependency.kind = tag == DT_FILTER ? ELF_FILTER : ELF_AUXILIARY;
    if (!elf_set_string(reading, value, &dependency.name))
        return false;
    elf->dependencies[elf->dependency_count++] = dependency;
    return true;
}

/* False if the dynamic section is corrupt or the reader has an error. */
static bool elf_read_dynamic(struct elf_reading *reading)
{
    struct elf_file *elf = reading->elf;
    /* Two passes, because DT_STRTAB usually follows the entries that point into it. */
    if (!elf_walk_dynamic(reading, elf_take_number))
        return false;
    if (elf->tables.lazy_relocations.size > reading->lazy_size)
        elf->tables.lazy_relocations.size = reading->lazy_size;
    if (reading->dependency_count > 0) {
        elf->dependencies = malloc(reading->dependency_count * sizeof *elf->dependencies);
        if (!reader_require(reading->reader, elf->dependencies))
            return false;
    }
    return elf_walk_dynamic(reading, elf_take_string);
}

static enum elf_status elf_read_body(struct elf_file *elf, struct reader *reader, uint64_t table,
                                     size_t count)
{
    if (table > elf->size || count * ELF_SIZEOF(elf, Phdr) > elf->size - table)
        return ELF_TOO_SHORT;
    AUTO_FREE struct elf_load *loads = malloc(count * sizeof *loads);
    if (!reader_require(reader, loads))
        return ELF_CORRUPT;
    struct elf_reading reading = {.elf = elf, .reader = reader, .loads = loads};
    if (!elf_read_segments(&reading, table, count))
        return ELF_TOO_SHORT;
    if (!reading.has_dynamic || reading.load_count == 0)
        return ELF_NO_DYNAMIC;
    /* The rest of the file's last page reads as zeros, so a cut within that page still loads. */
    uint64_t readable = elf_round_up(elf->size, (uint64_t)sysconf(_SC_PAGESIZE));
    elf->can_be_mapped = reading.cleared_end <= readable && elf_read_dynamic(&reading);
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
