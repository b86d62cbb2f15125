/* Decodes unaligned ELF fields of either class and byte order. Only elf_*.c include this file. */
#pragma once

#include <sys/param.h>

#include "lib/formats/elf.h"
#include "lib/formats/elf_constants.h"
#include "lib/formats/reader.h"

static inline uint64_t elf_number(const struct elf_file *elf, const unsigned char *bytes,
                                  size_t size)
{
    uint64_t number = 0;
    memcpy(&number, bytes, size);
    bool host_is_big = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;
    if (elf->architecture.big_endian != host_is_big)
        number = __builtin_bswap64(number);
    return elf->architecture.big_endian ? number >> (64 - 8 * size) : number;
}

#define ELF_IS_64(elf) ((elf)->architecture.bits == 64)
#define ELF_SIZEOF(elf, type) (ELF_IS_64(elf) ? sizeof(Elf64_##type) : sizeof(Elf32_##type))
#define ELF_MEMBER(elf, bytes, type, member)                                                       \
    elf_number(elf, (bytes) + offsetof(type, member), sizeof(((type *)0)->member))
#define ELF_FIELD(elf, bytes, type, member)                                                        \
    (ELF_IS_64(elf) ? ELF_MEMBER(elf, bytes, Elf64_##type, member)                                 \
                    : ELF_MEMBER(elf, bytes, Elf32_##type, member))

static inline struct reader elf_reader(const struct elf_file *elf, int fd)
{
    struct reader reader = reader_of(fd, elf->offset, elf->size);
    reader.head = (struct reader_window){elf->mapping, 0, elf->mapping ? elf->size : 0};
    reader.borrows_head = true;
    return reader;
}

/* Returns the `length` bytes at offset `at` in `range`, or NULL if they are out of bounds. */
static inline const unsigned char *elf_bytes(struct reader *reader, const struct elf_range *range,
                                             uint64_t at, size_t length)
{
    if (at > range->size || length > range->size - at)
        return NULL;
    return reader_bytes(reader, range->at + at, length);
}

/* Appends the string at `index` of the string table. Fails unless it is shorter than `limit`. */
static inline bool elf_string(const struct elf_file *elf, struct reader *reader, uint64_t index,
                              uint64_t limit, struct text *out)
{
    const struct elf_range *strings = &elf->tables.strings;
    return index < strings->size &&
           reader_string(reader, strings->at + index, MIN(strings->size - index, limit), out);
}
