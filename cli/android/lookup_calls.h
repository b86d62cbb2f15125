/*
 * Finds the members that a library for arm64-v8a passes to GetMethodID, GetFieldID and the like, by
 * looking for calls whose arguments are a constant name and descriptor. The file is untrusted.
 */
#pragma once

#include "lib/base/text_buffer.h"
#include "lib/formats/elf.h"

/* Reads the `mapping` of a valid library. Appends "field" or "method(...)", each with a NUL. */
void lookup_calls_find(const struct elf_file *elf, struct text *members);
