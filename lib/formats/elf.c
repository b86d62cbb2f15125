/* The ELF header, the program headers and the notes. */
#include "lib/formats/elf.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/formats/elf_fields.h"

enum {
    MAX_NOTES = 256, /* in the whole file */
    NOTE_HEADER_SIZE = 12,
    NOTE_ABI = 1,
    NOTE_BUILD_ID = 3,
    NOTE_ANDROID_IDENT = 1,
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

static void elf_add_load(struct elf_file *elf, struct elf_layout *layout, struct elf_load load,
                         uint64_t alignment)
{
    uint64_t end;
    if (__builtin_add_overflow(load.range.at, load.range.size, &end))
        end = UINT64_MAX;
    if (load.range.size > 0 && end > elf->load_end)
        elf->load_end = end;
    if (end > elf->size)
        load.range.size = load.range.at < elf->size ? elf->size - load.range.at : 0;
    if (layout->load_count == 0 || alignment < elf->load_alignment)
        elf->load_alignment = alignment;
    layout->loads[layout->load_count++] = load;
}

/* Where a header repeats, the last one counts, as it does for the linkers. */
static bool elf_read_segments(struct elf_file *elf, struct reader *reader, uint64_t table,
                              size_t count, struct elf_layout *layout)
{
    unsigned machine = elf->architecture.machine;
    elf->executable_stack = machine == EM_X86_64 || machine == EM_386 || machine == EM_ARM;
    unsigned note_budget = MAX_NOTES;
    size_t size = ELF_SIZEOF(elf, Phdr);
    for (size_t i = 0; i < count; i++) {
        const unsigned char *header = reader_bytes(reader, table + i * size, size);
        if (!header)
            return false;
        uint64_t type = ELF_FIELD(elf, header, Phdr, p_type);
        uint64_t address = ELF_FIELD(elf, header, Phdr, p_vaddr);
        uint64_t alignment = ELF_FIELD(elf, header, Phdr, p_align);
        struct elf_range range = {ELF_FIELD(elf, header, Phdr, p_offset),
                                  ELF_FIELD(elf, header, Phdr, p_filesz)};
        if (type == PT_LOAD) {
            elf->has_code |= ELF_FIELD(elf, header, Phdr, p_flags) & PF_X;
            elf_add_load(elf, layout, (struct elf_load){address, range}, alignment);
            if (range.size > 0 && ELF_FIELD(elf, header, Phdr, p_memsz) > range.size)
                layout->cleared_end = elf->load_end;
        } else if (type == PT_DYNAMIC) {
            layout->has_dynamic = range.size > 0;
            layout->dynamic = address;
        } else if (type == PT_GNU_STACK) {
            elf->executable_stack = ELF_FIELD(elf, header, Phdr, p_flags) & PF_X;
        } else if (type == PT_NOTE && range.at < elf->size) {
            elf_read_notes(elf, reader, range, alignment == 8 ? 8 : 4, &note_budget);
        }
    }
    return true;
}

static enum elf_status elf_read_body(struct elf_file *elf, struct reader *reader, uint64_t table,
                                     size_t count)
{
    if (table > elf->size || count * ELF_SIZEOF(elf, Phdr) > elf->size - table)
        return ELF_TOO_SHORT;
    AUTO_FREE struct elf_load *loads = malloc(count * sizeof *loads);
    if (!loads) {
        reader->error = ENOMEM;
        return ELF_CORRUPT;
    }
    struct elf_layout layout = {.loads = loads};
    if (!elf_read_segments(elf, reader, table, count, &layout))
        return ELF_TOO_SHORT;
    if (!layout.has_dynamic || layout.load_count == 0)
        return ELF_NO_DYNAMIC;
    /* The rest of the file's last page reads as zeros, so a cut within that page still loads. */
    uint64_t readable = elf_round_up(elf->size, (uint64_t)sysconf(_SC_PAGESIZE));
    elf->can_be_mapped = layout.cleared_end <= readable && elf_read_dynamic(elf, reader, &layout);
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
    elf->status = elf_read_header(elf, &reader);
    if (reader_succeeded(&reader))
        return elf;
    elf_free(elf);
    return NULL;
}

void elf_free(struct elf_file *elf)
{
    if (!elf)
        return;
    int saved = errno;
    for (size_t i = 0; i < elf->dependency_count; i++)
        free(elf->dependencies[i].name);
    free(elf->dependencies);
    free(elf->soname);
    free(elf->rpath);
    free(elf->runpath);
    free(elf);
    errno = saved;
}

struct elf_architecture elf_host(void)
{
    /* The link editor defines this as our own header, whose first fields suit both classes. */
    extern const Elf32_Ehdr __ehdr_start __attribute__((visibility("hidden")));
    return (struct elf_architecture){
        .machine = __ehdr_start.e_machine,
        .bits = 8 * sizeof(void *),
        .big_endian = __ehdr_start.e_ident[EI_DATA] == ELFDATA2MSB,
    };
}

bool elf_matches_host(const struct elf_file *elf)
{
    struct elf_architecture host = elf_host();
    return elf->architecture.machine == host.machine && elf->architecture.bits == host.bits &&
           elf->architecture.big_endian == host.big_endian;
}

const char *elf_machine_name(unsigned machine)
{
    /* Numbers, because older C libraries lack the names of the newer machines. */
    static const struct {
        uint16_t machine;
        char name[10];
    } names[] = {
        {2, "SPARC"},     {3, "x86"},      {8, "MIPS"},        {20, "PowerPC"}, {21, "PowerPC64"},
        {22, "s390"},     {40, "ARM"},     {43, "SPARC V9"},   {50, "Itanium"}, {62, "x86-64"},
        {183, "AArch64"}, {243, "RISC-V"}, {258, "LoongArch"},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (names[i].machine == machine)
            return names[i].name;
    }
    return NULL;
}
