/*
 * Finds the JNINativeMethod arrays in a library's data, which it may pass to RegisterNatives. The
 * file is untrusted. An array that the code fills in at run time cannot be found.
 */
#pragma once

#include "lib/formats/elf.h"

/* `starts_array` is false if the entry directly follows another. Two arrays may lie so too. */
typedef void registration_visitor(void *context, const char *name, const char *descriptor,
                                  bool starts_array);

/* Reads and changes the `mapping` of a valid library. `got_entry` is the relocation GLOB_DAT. */
void registrations_walk(const struct elf_file *elf, unsigned got_entry, registration_visitor *visit,
                        void *context);
