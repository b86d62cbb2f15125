/* Reads the names and descriptors of Java members from the `mapping` of an untrusted library. */
#pragma once

#include "lib/base/string_util.h"
#include "lib/formats/elf.h"

enum {
    JAVA_STRING_MAX = 512,
    JAVA_STRING_MAX_SEGMENTS = 64, /* each read searches them, so skip a file that has more */
};

/* What each kind of string may have besides letters and digits. */
#define JAVA_NAME "_$-"
#define JAVA_DESCRIPTOR "_$/;[()!"

/* Returns the string of `length` bytes, or if that is 0 the C string; or an empty piece. */
static inline struct piece java_string_at(const struct elf_file *elf, uint64_t address,
                                          uint64_t length, const char *others)
{
    struct elf_range range =
        length < JAVA_STRING_MAX ? elf_address_to_range(elf, address) : (struct elf_range){0};
    const char *string = (const char *)elf->mapping + range.at;
    for (size_t i = 0; i < range.size && i < JAVA_STRING_MAX; i++) {
        if (length ? i == length : !string[i])
            return (struct piece){string, i};
        if (!is_alphanumeric(string[i]) && (!string[i] || !strchr(others, string[i])))
            break;
    }
    return piece_of("");
}

/* Up to Android 7, a "!" in front asked for a fast call. */
static inline bool java_string_is_method_descriptor(struct piece string)
{
    return string.length >= strlen("()V") && string.at[*string.at == '!'] == '(' &&
           memchr(string.at, ')', string.length - 1) &&
           strchr("BCDFIJSZV;", string.at[string.length - 1]);
}
