/*
 * Which symbols the linker could bind for a library. This reads symbol tables, because dlsym runs
 * the resolver of an indirect function (ifunc), which the program may never have meant to run.
 * `dynamic` is the library's dynamic section. Call after mapped_refresh, with no lock held.
 */
#pragma once

#include "shim/linker/image.h"

/* Whether the library or a dependency of it defines the symbol. */
bool scope_exports(const void *dynamic, const char *symbol);

/* Whether those or the global scope do. `version` may be NULL. */
bool scope_defines(void *dynamic, const char *symbol, const char *version);

/* Whether that is so for every import of the `importers`, which are among those objects. */
bool scope_satisfies(const void *dynamic, const struct image *importers, size_t count);

/* Notes RTLD_GLOBAL for the library and its dependencies, or with NULL for an unknown library. */
void scope_make_global(const void *dynamic);
