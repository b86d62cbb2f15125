#include "cli/android/registrations.h"

#include <elf.h>
#include <sys/param.h>

#include "lib/base/string_util.h"
#include "lib/formats/reader.h"

enum {
    MAX_STRING = 2048,
    MAX_SEGMENTS = 64,
    SHORTEST_TEXT = 4, /* fewer printable bytes may well be instructions */
};

struct image {
    const struct elf_file *elf;
    unsigned char *bytes;
    size_t word;
    unsigned got_entry;
};

/* Relocates a pointer for address 0. The GOT is left out, as its pointers are neighbours by chance.
 */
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

/* Returns the string at an address if it is made of a Java name's characters and `others`. */
static const char *string_at(const struct image *image, uint64_t address, const char *others)
{
    struct elf_range range = elf_address_to_range(image->elf, address);
    const char *string = (const char *)image->bytes + range.at;
    for (size_t i = 0; i < MIN(range.size, MAX_STRING); i++) {
        if (!string[i])
            return i > 0 ? string : NULL;
        if (!is_alphanumeric(string[i]) && !strchr(others, string[i]))
            return NULL;
    }
    return NULL;
}

/* Constants may share a segment with the code, and a table for GetMethodID may point to them. */
static bool is_code(const struct image *image, uint64_t address)
{
    const struct elf_file *elf = image->elf;
    const char *text = string_at(image, address, "_$/;[()<>.");
    for (const struct elf_segment *at = elf->segments; at < elf->segments + elf->segment_count;
         at++)
        if (at->flags & PF_X && address >= at->address && address - at->address < at->range.size)
            return elf_address_to_range(elf, address).at > elf->tables.symbols.at &&
                   !(text && strlen(text) >= SHORTEST_TEXT);
    return false;
}

static void scan(const struct image *image, struct elf_range data, registration_visitor *visit,
                 void *context)
{
    size_t word = image->word;
    uint64_t next = 0;
    for (uint64_t at = roundup(data.at, word); at + 3 * word <= data.at + data.size; at += word) {
        const unsigned char *entry = image->bytes + at;
        uint64_t second = reader_number(entry + word, word);
        struct elf_range range = elf_address_to_range(image->elf, second);
        if (range.size == 0 || (image->bytes[range.at] != '(' && image->bytes[range.at] != '!'))
            continue;
        const char *name = string_at(image, reader_number(entry, word), "_$-");
        const char *descriptor = string_at(image, second, "_$/;[()!");
        if (!name || !descriptor || !strchr(descriptor, ')') || ends_with(descriptor, ")") ||
            !is_code(image, reader_number(entry + 2 * word, word)))
            continue;
        /* Up to Android 7, a "!" asked for a fast call. */
        visit(context, name, descriptor + (*descriptor == '!'), at != next);
        next = at + 3 * word;
    }
}

void registrations_walk(const struct elf_file *elf, unsigned got_entry, registration_visitor *visit,
                        void *context)
{
    struct image image = {elf, elf->mapping, elf->architecture.bits / 8, got_entry};
    if (elf->segment_count > MAX_SEGMENTS)
        return;
    elf_walk_relocations(elf, -1, false, relocate, &image);
    for (size_t i = 0; i < elf->segment_count; i++)
        if (elf->segments[i].flags & PF_W)
            scan(&image, elf->segments[i].range, visit, context);
}
