#include "cli/jar/link_facts.h"

#include "cli/common/memory.h"

/* How the relocations refer to a symbol. */
enum {
    USED_AS_STATIC_TLS = 1,
    USED_OUTSIDE_GOT = 2,
    USED = 4,
};

struct link_scan {
    struct link_facts *facts;
    const struct architecture *architecture;
    const struct elf_file *elf;
    struct arena *arena;
    unsigned char *uses; /* by symbol index; index 0 stands for the file's own hidden symbols */
    size_t use_count;
    struct text needed_versions;
};

/* The empty string hashes to 0, so the 1 keeps the version "" apart from none. */
static uint64_t hash_of(uint64_t name, const char *version)
{
    return name + (version ? table_hash_number(table_hash_string(version) + 1) : 0);
}

static void add_export(struct link_facts *facts, const char *name, const char *version)
{
    *MEMORY_APPEND(facts->exports, facts->export_count) = hash_of(table_hash_string(name), version);
}

static void visit_relocation(void *context, const struct elf_relocation *relocation)
{
    struct link_scan *scan = context;
    const struct architecture *architecture = scan->architecture;
    unsigned type = relocation->type, symbol = relocation->symbol;
    if (type == 0)
        return;
    while (scan->use_count <= symbol)
        *MEMORY_APPEND(scan->uses, scan->use_count) = 0;
    scan->facts->has_ifunc |= type == architecture->irelative;
    scan->facts->has_dynamic_tls |=
        type == architecture->tls_module || type == architecture->tls_descriptor;
    scan->uses[symbol] |=
        USED | (type == architecture->static_tls ? USED_AS_STATIC_TLS : 0) |
        (relocation->is_lazy || type == architecture->got_entry ? 0 : USED_OUTSIDE_GOT);
}

static bool visit_import(void *context, const struct elf_symbol *symbol)
{
    struct link_scan *scan = context;
    unsigned char unused = 0;
    unsigned char *use = symbol->index < scan->use_count ? &scan->uses[symbol->index] : &unused;
    if (!symbol->weak)
        *MEMORY_APPEND(scan->facts->imports, scan->facts->import_count) = (struct link_import){
            memory_require(arena_copy(scan->arena, symbol->name)),
            symbol->version ? memory_require(arena_copy(scan->arena, symbol->version)) : NULL,
            symbol->lazy && !(*use & USED_OUTSIDE_GOT),
            !scan->elf->binds_now && !(*use & USED_OUTSIDE_GOT),
            *use & USED_AS_STATIC_TLS,
            *use & USED,
            table_hash_string(symbol->name)};
    *use = 0;
    return true;
}

/* A definition without a version, which is stored with the version "", satisfies any version. */
static bool visit_export(void *context, const struct elf_symbol *symbol)
{
    struct link_facts *facts = context;
    facts->has_ifunc |= symbol->is_ifunc;
    add_export(facts, symbol->name, symbol->version ? symbol->version : "");
    if (!symbol->hidden)
        add_export(facts, symbol->name, NULL);
    return true;
}

static bool visit_version(void *context, const struct elf_version *version)
{
    struct link_scan *scan = context;
    scan->facts->has_versions |= !version->file;
    if (!version->file)
        add_export(scan->facts, "", version->name);
    else if (!version->weak && *version->file && *version->name)
        text_addf(&scan->needed_versions, "%s%c%s%c", version->file, 0, version->name, 0);
    return true;
}

static int compare_hashes(const void *first, const void *second)
{
    uint64_t one = *(const uint64_t *)first, other = *(const uint64_t *)second;
    return (one > other) - (one < other);
}

bool link_facts_read(struct link_facts *facts, const struct elf_file *elf, int fd,
                     const struct platform *platform, struct walk *walk)
{
    struct link_scan scan = {facts, platform_architecture(platform), elf, &walk->arena};
    bool is_read = elf_walk_relocations(elf, fd, false, visit_relocation, &scan) &&
                   elf_walk_symbols(elf, fd, ELF_UNDEFINED, visit_import, &scan) &&
                   elf_walk_symbols(elf, fd, ELF_DEFINED, visit_export, facts) &&
                   elf_walk_versions(elf, fd, visit_version, &scan);
    /* The imports have been cleared, so what is left refers to the file's own symbols. */
    for (size_t i = 0; i < scan.use_count; i++)
        facts->has_static_tls |= scan.uses[i] & USED_AS_STATIC_TLS;
    facts->has_static_tls |= !scan.architecture->static_tls && elf->static_tls && elf->tls_size;
    if (facts->export_count > 0)
        qsort(facts->exports, facts->export_count, sizeof *facts->exports, compare_hashes);
    facts->needed_versions = walk_keep_text(walk, &scan.needed_versions);
    text_free(&scan.needed_versions);
    free(scan.uses);
    return is_read;
}

void link_facts_free(struct link_facts *facts)
{
    free(facts->imports);
    free(facts->exports);
}

static bool has_export(const struct link_facts *facts, uint64_t name, const char *version)
{
    return facts->export_count > 0 &&
           bsearch(&(uint64_t){hash_of(name, version)}, facts->exports, facts->export_count,
                   sizeof *facts->exports, compare_hashes);
}

bool link_facts_define(const struct link_facts *facts, uint64_t name, const char *version)
{
    return has_export(facts, name, version) || (version && has_export(facts, name, ""));
}
