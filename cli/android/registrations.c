#include "cli/android/registrations.h"

#include <elf.h>
#include <sys/param.h>

#include "cli/android/java_strings.h"
#include "lib/formats/reader.h"

enum {
    SHORTEST_TEXT = 4, /* fewer printable bytes may well be instructions */
};

struct image {
    const struct elf_file *elf;
    unsigned char *bytes;
    size_t word;
    unsigned got_entry;
};

/* Relocates a pointer for address 0, except in the GOT, whose order is a matter of chance. */
static void relocate(void *context, const struct elf_relocation *relocation)
{
    const struct image *image = context;
    const struct elf_file *elf = image->elf;
    struct elf_range place = elf_address_to_range(elf, relocation->address);
    uint64_t symbol =
        relocation->symbol * (image->word == 8 ? sizeof(Elf64_Sym) : sizeof(Elf32_Sym));
    if (relocation->is_lazy || relocation->type == image->got_entry || place.size < image->word ||
        symbol + 2 * image->word > elf->tables.symbols.size)
        return;
    /* st_value is a symbol's second word. 32-bit ABIs keep the addend in place. */
    uint64_t value =
        reader_number(image->bytes + elf->tables.symbols.at + symbol + image->word, image->word) +
        (image->word == 8 ? relocation->addend : reader_number(image->bytes + place.at, 4));
    for (size_t i = 0; i < image->word; i++)
        image->bytes[place.at + i] = (unsigned char)(value >> 8 * i);
}

/* Constants may share a segment with the code, and a table for GetMethodID may point to them. */
static bool is_code(const struct image *image, uint64_t address)
{
    const struct elf_file *elf = image->elf;
    struct piece text = java_string_at(elf, address, 0, JAVA_DESCRIPTOR "<>.");
    for (const struct elf_segment *at = elf->segments; at < elf->segments + elf->segment_count;
         at++)
        if (at->flags & PF_X && address >= at->address && address - at->address < at->range.size)
            return elf_address_to_range(elf, address).at > elf->tables.symbols.at &&
                   text.length < SHORTEST_TEXT;
    return false;
}

static void scan(const struct image *image, struct elf_range data, registration_visitor *visit,
                 void *context)
{
    size_t word = image->word;
    uint64_t next = 0;
    for (uint64_t at = roundup(data.at, word); at + 2 * word <= data.at + data.size; at += word) {
        const unsigned char *entry = image->bytes + at;
        struct piece descriptor =
            java_string_at(image->elf, reader_number(entry + word, word), 0, JAVA_DESCRIPTOR);
        struct piece name =
            java_string_is_method_descriptor(descriptor)
                ? java_string_at(image->elf, reader_number(entry, word), 0, JAVA_NAME)
                : piece_of("");
        if (name.length == 0)
            continue;
        bool has_code = at + 3 * word <= data.at + data.size &&
                        is_code(image, reader_number(entry + 2 * word, word));
        visit(context, name.at, descriptor.at + (*descriptor.at == '!'),
              !has_code    ? TABLE_LOOKUP
              : at == next ? TABLE_CONTINUES
                           : TABLE_STARTS);
        next = has_code ? at + 3 * word : 0;
    }
}

void registrations_walk(const struct elf_file *elf, unsigned got_entry, registration_visitor *visit,
                        void *context)
{
    struct image image = {elf, elf->mapping, elf->architecture.bits / 8, got_entry};
    if (elf->segment_count > JAVA_STRING_MAX_SEGMENTS)
        return;
    elf_walk_relocations(elf, -1, false, relocate, &image);
    for (size_t i = 0; i < elf->segment_count; i++)
        if (elf->segments[i].flags & PF_W)
            scan(&image, elf->segments[i].range, visit, context);
}
