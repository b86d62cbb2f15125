#include "cli/android/lookup_calls.h"

#include <elf.h>

#include "cli/android/java_strings.h"
#include "lib/formats/reader.h"

enum {
    MAX_TEXT = 1 << 20,
    FIRST_KEPT_REGISTER = 19, /* a call may change all below it */
    DESCRIPTOR_REGISTER = 3,  /* as in GetFieldID(env, class, name, descriptor) */
};

/* The constant that each register was last seen to get. Other instructions are skipped. */
struct registers {
    uint64_t pages[32], values[32];
};

static void check_pair(struct piece name, struct piece descriptor, bool may_be_field,
                       struct text *members)
{
    bool is_field = may_be_field && descriptor.length > 0 &&
                    (descriptor.length == 1
                         ? strchr("BCDFIJSZ", *descriptor.at) != NULL
                         : *descriptor.at == '[' || descriptor.at[descriptor.length - 1] == ';');
    bool is_method = java_string_is_method_descriptor(descriptor);
    if (name.length > 0 && (is_method || is_field) && members->length < MAX_TEXT)
        text_addf(members, "%.*s%s%c", (int)name.length, name.at, is_method ? "(...)" : "", '\0');
}

/* C passes a string in one register. Rust and Go pass its length in the next. */
static void check_call(const struct elf_file *elf, const uint64_t *values, struct text *members)
{
    for (size_t i = 2; i < 7; i++) {
        if (values[i] > JAVA_STRING_MAX && values[i - 1] > JAVA_STRING_MAX)
            check_pair(java_string_at(elf, values[i - 1], 0, JAVA_NAME),
                       java_string_at(elf, values[i], 0, JAVA_DESCRIPTOR), i == DESCRIPTOR_REGISTER,
                       members);
        if (values[i] && values[i - 1] && values[i + 1] && values[i - 2])
            check_pair(java_string_at(elf, values[i - 2], values[i - 1], JAVA_NAME),
                       java_string_at(elf, values[i], values[i + 1], JAVA_DESCRIPTOR), false,
                       members);
    }
}

/* Follows one instruction, and returns whether it is a call or a jump, as for a tail call. */
static bool step(struct registers *known, uint32_t code, uint64_t address)
{
    unsigned target = code & 31, source = code >> 5 & 31;
    uint64_t offset = (code >> 5 & 0x7ffff) << 2 | (code >> 29 & 3);
    offset -= offset >> 20 << 21;          /* its sign */
    if ((code & 0x9f000000) == 0x90000000) /* ADRP */
        known->pages[target] = (address & ~UINT64_C(0xfff)) + (offset << 12);
    else if ((code & 0x9f000000) == 0x10000000) /* ADR */
        known->values[target] = address + offset;
    else if ((code & 0xffc00000) == 0x91000000) /* ADD of a constant */
        known->values[target] = source == 31 ? 0 : known->pages[source] + (code >> 10 & 0xfff);
    else if ((code & 0x7fe00000) == 0x52800000) /* MOV of a constant */
        known->values[target] = code >> 5 & 0xffff;
    else if ((code & 0xffe0ffe0) == 0xaa0003e0) /* MOV of a register */
        known->values[target] = known->values[code >> 16 & 31];
    return (code & 0x7c000000) == 0x14000000 ||
           (code & 0xffdffc1f) == 0xd61f0000; /* B, BL; BR, BLR */
}

void lookup_calls_find(const struct elf_file *elf, struct text *members)
{
    struct registers known = {0};
    for (size_t i = 0; i < elf->segment_count && elf->segment_count <= JAVA_STRING_MAX_SEGMENTS;
         i++) {
        const struct elf_segment *segment = &elf->segments[i];
        for (uint64_t at = 0; segment->flags & PF_X && at + 4 <= segment->range.size; at += 4) {
            if (!step(&known, reader_number(elf->mapping + segment->range.at + at, 4),
                      segment->address + at))
                continue;
            check_call(elf, known.values, members);
            memset(known.values, 0, FIRST_KEPT_REGISTER * sizeof *known.values);
        }
    }
}
