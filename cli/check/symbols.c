#include "cli/check/symbols.h"

#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "lib/formats/elf.h"

struct symbols_entry {
    struct table_node node;
    const char *version; /* follows the name; empty for none */
    char name[];
};

static bool add_symbol(void *context, const struct elf_symbol *symbol)
{
    struct symbols *symbols = context;
    const char *version = symbol->version ? symbol->version : "";
    struct symbols_entry *entry = memory_need(arena_allocate(
        &symbols->arena, sizeof *entry + strlen(symbol->name) + strlen(version) + 2));
    entry->version = memcpy(stpcpy(entry->name, symbol->name) + 1, version, strlen(version) + 1);
    table_insert(&symbols->table, &entry->node, table_hash_string(entry->name));
    return true;
}

static void add_file(struct symbols *symbols, const struct closure_file *file)
{
    AUTO_CLOSE int fd = file->state == CLOSURE_NEW ? closure_open(file) : -1;
    if (fd >= 0)
        elf_walk_symbols(file->elf, fd, ELF_DEFINED, add_symbol, symbols);
}

void symbols_add_closure(struct symbols *symbols, const struct closure *closure)
{
    EACH_FILE (file, closure)
        add_file(symbols, file);
}

bool symbols_define(const struct symbols *symbols, const char *name, const char *version)
{
    EACH_WITH_HASH (struct symbols_entry, entry, node, &symbols->table, table_hash_string(name)) {
        if (equals(entry->name, name) &&
            (!version || !*entry->version || equals(entry->version, version)))
            return true;
    }
    return false;
}

void symbols_free(struct symbols *symbols)
{
    arena_free(&symbols->arena);
    table_free(&symbols->table);
}

bool symbols_file_defines(const struct closure_file *file, const char *name)
{
    struct symbols symbols = {0};
    add_file(&symbols, file);
    bool defined = symbols_define(&symbols, name, NULL);
    symbols_free(&symbols);
    return defined;
}
