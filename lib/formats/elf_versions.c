/* Walks the symbol version tables. They are linked lists, so a step limit guards against cycles. */
#include "lib/formats/elf_fields.h"

enum {
    MAX_VERSIONS = 8192,
    MAX_NAME = 512,
};

struct version_walk {
    const struct elf_file *elf;
    struct reader *reader;
    elf_version_visitor *visit;
    void *context;
    unsigned steps;
    bool stopped;
};

static const unsigned char *versions_step(struct version_walk *walk, const struct elf_range *table,
                                          uint64_t at, size_t size)
{
    if (walk->stopped || ++walk->steps > MAX_VERSIONS)
        return NULL;
    return elf_bytes(walk->reader, table, at, size);
}

static void versions_report(struct version_walk *walk, uint64_t name_index,
                            struct elf_version version)
{
    AUTO_TEXT struct text name = {0};
    if (!elf_string(walk->elf, walk->reader, name_index, MAX_NAME, &name))
        return;
    version.name = text_string(&name);
    walk->stopped = !walk->visit(walk->context, &version);
}

static void versions_needed_from(struct version_walk *walk, const char *file, uint64_t at)
{
    const struct elf_file *elf = walk->elf;
    for (uint64_t next = 1; next != 0; at += next) {
        const unsigned char *entry =
            versions_step(walk, &elf->tables.needed_versions, at, sizeof(Elf32_Vernaux));
        if (!entry)
            return;
        next = ELF_MEMBER(elf, entry, Elf32_Vernaux, vna_next);
        struct elf_version version = {
            .file = file,
            .index = ELF_MEMBER(elf, entry, Elf32_Vernaux, vna_other),
            .weak = ELF_MEMBER(elf, entry, Elf32_Vernaux, vna_flags) & VER_FLG_WEAK,
        };
        versions_report(walk, ELF_MEMBER(elf, entry, Elf32_Vernaux, vna_name), version);
    }
}

static void versions_needed(struct version_walk *walk)
{
    const struct elf_file *elf = walk->elf;
    for (uint64_t at = 0, next = 1; next != 0; at += next) {
        const unsigned char *entry =
            versions_step(walk, &elf->tables.needed_versions, at, sizeof(Elf32_Verneed));
        if (!entry)
            return;
        next = ELF_MEMBER(elf, entry, Elf32_Verneed, vn_next);
        uint64_t first = at + ELF_MEMBER(elf, entry, Elf32_Verneed, vn_aux);
        uint64_t file_index = ELF_MEMBER(elf, entry, Elf32_Verneed, vn_file);
        AUTO_TEXT struct text file = {0};
        if (elf_string(elf, walk->reader, file_index, MAX_NAME, &file))
            versions_needed_from(walk, text_string(&file), first);
    }
}

static void versions_defined(struct version_walk *walk)
{
    const struct elf_file *elf = walk->elf;
    const struct elf_range *table = &elf->tables.defined_versions;
    for (uint64_t at = 0, next = 1; next != 0; at += next) {
        const unsigned char *entry = versions_step(walk, table, at, sizeof(Elf32_Verdef));
        if (!entry)
            return;
        next = ELF_MEMBER(elf, entry, Elf32_Verdef, vd_next);
        if (ELF_MEMBER(elf, entry, Elf32_Verdef, vd_flags) & VER_FLG_BASE)
            continue; /* the base entry is the file's own name, not a version */
        struct elf_version version = {.index = ELF_MEMBER(elf, entry, Elf32_Verdef, vd_ndx)};
        uint64_t names = at + ELF_MEMBER(elf, entry, Elf32_Verdef, vd_aux);
        entry = elf_bytes(walk->reader, table, names, sizeof(Elf32_Verdaux));
        if (entry)
            versions_report(walk, ELF_MEMBER(elf, entry, Elf32_Verdaux, vda_name), version);
    }
}

bool elf_walk_versions(const struct elf_file *elf, int fd, elf_version_visitor *visit,
                       void *context)
{
    AUTO_READER struct reader reader = elf_reader(elf, fd);
    struct version_walk walk = {.elf = elf, .reader = &reader, .visit = visit, .context = context};
    versions_needed(&walk);
    versions_defined(&walk);
    return reader_succeeded(&reader);
}
