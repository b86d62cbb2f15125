/*
 * Finds the JNINativeMethod arrays in a library's data, which it may pass to RegisterNatives. The
 * file is untrusted. An array that the code fills in at run time cannot be found.
 */
#pragma once

#include "lib/formats/elf.h"

enum table_entry {
    TABLE_STARTS,    /* an entry for RegisterNatives that does not directly follow another */
    TABLE_CONTINUES, /* one that does; two arrays may lie end to end too */
    TABLE_LOOKUP,    /* a name and a descriptor with no function, as for GetMethodID */
};

typedef void registration_visitor(void *context, const char *name, const char *descriptor,
                                  enum table_entry kind);

/* Reads and changes the `mapping` of a valid library. `got_entry` is the relocation GLOB_DAT. */
void registrations_walk(const struct elf_file *elf, unsigned got_entry, registration_visitor *visit,
                        void *context);
