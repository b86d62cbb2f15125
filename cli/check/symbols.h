/* The symbols that some files define, read without running them. Start from {0}. */
#pragma once

#include "lib/base/table.h"
#include "lib/resolver/resolver.h"
#include "policy/arena.h"

struct symbols {
    struct table table;
    struct arena arena;
};

/* Adds those of the closure's new files. A file that cannot be read adds nothing. */
void symbols_add_closure(struct symbols *symbols, const struct closure *closure);

/* Whether the linker could bind an import to one of them. `version` may be NULL. */
bool symbols_define(const struct symbols *symbols, const char *name, const char *version);

void symbols_free(struct symbols *symbols);

/* Whether this one new file defines `name`. */
bool symbols_file_defines(const struct closure_file *file, const char *name);
