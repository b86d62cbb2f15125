/*
 * Tells which symbols the linker could bind for a library, given as its dynamic section. It reads
 * symbol tables, since dlsym would run an ifunc's resolver. Call with no lock held.
 */
#pragma once

#include "shim/linker/image.h"

/* Returns whether the library or one of its dependencies defines the symbol. */
bool scope_exports(const void *dynamic, const char *symbol);

/* Returns whether the library, a dependency or a global object defines the symbol. */
bool scope_defines(void *dynamic, const char *symbol, const char *version /* or NULL */);

/* Returns whether scope_defines is true for every import of the `importers`. */
bool scope_satisfies(const void *dynamic, const struct image *importers, size_t count);

/* Records RTLD_GLOBAL for a library and its dependencies; with NULL, for every mapped object. */
void scope_make_global(const void *dynamic);
