/* Allocation for the command, which unlike the shim may exit when memory runs out. */
#pragma once

#include "lib/base/text.h"

/* Returns the result of an allocation, unless that is NULL. */
void *memory_need(void *allocated) __attribute__((returns_nonnull));

/* Zeroed. */
void *memory_new(size_t size) __attribute__((returns_nonnull));

#define memory_format(...) memory_need(text_format(__VA_ARGS__))

/* NULL for NULL. */
char *memory_copy(const char *string);

/* text_string, for a text that must be whole. */
const char *memory_text(const struct text *text) __attribute__((returns_nonnull));
