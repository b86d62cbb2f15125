#include "cli/jar/platform_build.h"

#include <elf.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "cli/android/lookup_calls.h"
#include "cli/android/registrations.h"
#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/evidence/method_match.h"
#include "lib/formats/library_names.h"

enum {
    MAX_FUNCTIONS = 1 << 18,
    SHORTEST_RUN = 12, /* of text that does not end in NUL */
};

/* How the relocations refer to a symbol. */
enum {
    USED_AS_STATIC_TLS = 1,
    USED_OUTSIDE_GOT = 2,
    USED = 4,
};

struct build_scan {
    struct build *build;
    struct walk *walk;
    const struct architecture *architecture;
    bool with_link_facts;
    bool exported;       /* the walk is over .dynsym, not .symtab */
    unsigned char *uses; /* by symbol index; index 0 stands for the file's own hidden symbols */
    size_t use_count;
    struct build_function **registrations_end;
    size_t table_entries;
    struct method_matcher matcher;
};

/*
 * Replaces one of glibc's unnumbered versions with the first release that is sure to have it. Those
 * for TLS and the PLT came during 2.42, and some distributions added them to older releases.
 */
static const char *numeric_version(const char *version)
{
    return equals(version, "GLIBC_ABI_DT_RELR") ? "GLIBC_2.36"
           : starts_with(version, "GLIBC_ABI_") ? "GLIBC_2.43"
                                                : version;
}

/* Returns the newest version with `prefix` and a number that a build needs, or NULL. */
static const char *newest_version(const struct build *build, const char *prefix)
{
    const char *newest = NULL;
    for (size_t i = 0; i < build->need_count; i++) {
        const char *version = numeric_version(build->needs[i].version);
        /* libgcc_s also defines versions named GLIBC_*, even on musl systems. */
        if (starts_with(version, prefix) && is_digit(version[strlen(prefix)]) &&
            !starts_with(build->needs[i].file, "libgcc_s") &&
            (!newest || library_version_is_later(version, numeric_version(newest))))
            newest = build->needs[i].version;
    }
    return newest;
}

/* The empty string hashes to 0, so the 1 keeps the version "" apart from none. */
static uint64_t hash_of(uint64_t name, const char *version)
{
    return name + (version ? table_hash_number(table_hash_string(version) + 1) : 0);
}

static int compare_hashes(const void *first, const void *second)
{
    uint64_t one = *(const uint64_t *)first, other = *(const uint64_t *)second;
    return (one > other) - (one < other);
}

static void add_export(struct build *build, const char *name, const char *version)
{
    *MEMORY_APPEND(build->exports, build->export_count) = hash_of(table_hash_string(name), version);
}

static bool visit_version(void *context, const struct elf_version *version)
{
    struct build_scan *scan = context;
    struct build *build = scan->build;
    build->has_versions |= !version->file;
    if (!version->file)
        add_export(build, "", version->name);
    else if (!version->weak && *version->file && *version->name)
        *MEMORY_APPEND(build->needs, build->need_count) =
            (struct version_need){walk_keep_string(scan->walk, version->file),
                                  walk_keep_string(scan->walk, version->name)};
    return true;
}

static void visit_relocation(void *context, const struct elf_relocation *relocation)
{
    struct build_scan *scan = context;
    const struct architecture *architecture = scan->architecture;
    unsigned type = relocation->type, symbol = relocation->symbol;
    if (type == 0)
        return;
    while (scan->use_count <= symbol)
        *MEMORY_APPEND(scan->uses, scan->use_count) = 0;
    scan->build->has_ifunc |= type == architecture->irelative;
    scan->build->has_dynamic_tls |=
        type == architecture->tls_module || type == architecture->tls_descriptor;
    scan->uses[symbol] |=
        USED | (type == architecture->static_tls ? USED_AS_STATIC_TLS : 0) |
        (relocation->is_lazy || type == architecture->got_entry ? 0 : USED_OUTSIDE_GOT);
}

static bool visit_import(void *context, const struct elf_symbol *symbol)
{
    struct build_scan *scan = context;
    struct build *build = scan->build;
    build->has_main |= equals(symbol->name, "__libc_start_main");
    if (build->glibc && !build->glibc_symbol && equals(build->glibc, symbol->version))
        build->glibc_symbol = walk_keep_string(scan->walk, symbol->name);
    unsigned char unused = 0;
    unsigned char *use = symbol->index < scan->use_count ? &scan->uses[symbol->index] : &unused;
    if (scan->with_link_facts && !symbol->weak)
        *MEMORY_APPEND(build->imports, build->import_count) =
            (struct link_import){walk_keep_string(scan->walk, symbol->name),
                                 walk_keep_string(scan->walk, symbol->version),
                                 symbol->lazy && !(*use & USED_OUTSIDE_GOT),
                                 !build->elf->binds_now && !(*use & USED_OUTSIDE_GOT),
                                 *use & USED_AS_STATIC_TLS,
                                 *use & USED,
                                 table_hash_string(symbol->name)};
    *use = 0;
    return true;
}

static struct build_function *new_function(const struct build_scan *scan, const char *symbol,
                                           bool exported)
{
    size_t size = strlen(symbol) + 1;
    struct build_function *function =
        memory_require(arena_allocate(&scan->walk->arena, sizeof *function + size));
    *function = (struct build_function){NULL, scan->build, exported};
    memcpy(function->symbol, symbol, size);
    return function;
}

static void visit_registration(void *context, const char *name, const char *descriptor,
                               enum table_entry kind)
{
    struct build_scan *scan = context;
    if (++scan->table_entries > MAX_FUNCTIONS)
        return;
    if (kind == TABLE_LOOKUP) {
        text_addf(&scan->build->lookups, "%s(...)%c", name, '\0');
        return;
    }
    AUTO_FREE char *symbol = memory_format("%s%s", name, descriptor);
    struct build_function *entry = new_function(scan, symbol, true);
    entry->starts_array = kind == TABLE_STARTS;
    *scan->registrations_end = entry;
    scan->registrations_end = &entry->next;
}

static bool visit_definition(void *context, const struct elf_symbol *symbol)
{
    struct build_scan *scan = context;
    struct build *build = scan->build;
    bool exported = scan->exported && !symbol->hidden;
    build->has_onload |= exported && equals(symbol->name, "JNI_OnLoad");
    if (scan->with_link_facts && scan->exported) {
        build->has_ifunc |= symbol->is_ifunc;
        /* A definition without a version, which is stored with "", satisfies any version. */
        add_export(build, symbol->name, symbol->version ? symbol->version : "");
        if (exported)
            add_export(build, symbol->name, NULL);
    }
    if (build->function_count < MAX_FUNCTIONS && method_read_symbol(&scan->matcher, symbol->name)) {
        struct build_function *function = new_function(scan, symbol->name, exported);
        function->next = build->functions;
        build->functions = function;
        build->function_count++;
    }
    return true;
}

/* Reads the versions, relocations and symbols. Returns false with errno. */
static bool read_tables(struct build_scan *scan, int fd)
{
    struct build *build = scan->build;
    const struct elf_file *elf = build->elf;
    if (!elf_walk_versions(elf, fd, visit_version, scan))
        return false;
    build->glibc = newest_version(build, "GLIBC_");
    build->libstdcxx = newest_version(build, "GLIBCXX_");
    build->cxxabi = newest_version(build, "CXXABI_");
    if ((scan->with_link_facts && !elf_walk_relocations(elf, fd, false, visit_relocation, scan)) ||
        !elf_walk_symbols(elf, fd, ELF_UNDEFINED, visit_import, scan) ||
        !elf_walk_symbols(elf, fd, ELF_DEFINED, visit_definition, scan))
        return false;
    scan->exported = false;
    elf_walk_unexported(elf, fd, visit_definition, scan);
    /* The imports have been cleared, so what is left refers to the file's own symbols. */
    for (size_t i = 0; i < scan->use_count; i++)
        build->has_static_tls |= scan->uses[i] & USED_AS_STATIC_TLS;
    build->has_static_tls |= !scan->architecture->static_tls && elf->static_tls && elf->tls_size;
    if (build->export_count > 0)
        qsort(build->exports, build->export_count, sizeof *build->exports, compare_hashes);
    return true;
}

struct string_scan {
    struct text strings;
    char word[1024];
    size_t length;
};

static void visit_data(void *context, const unsigned char *bytes, size_t size)
{
    struct string_scan *scan = context;
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] > ' ' && scan->length < sizeof scan->word - 1) {
            scan->word[scan->length++] = (char)bytes[i];
        } else if (scan->length > 0) {
            scan->word[scan->length] = '\0';
            if (bytes[i] ? scan->length >= SHORTEST_RUN
                         : !starts_with(scan->word, "_Z") && !strstr(scan->word, "Java_")) {
                scan->word[scan->length] = bytes[i] ? ' ' : '\n';
                text_add_bytes(&scan->strings, scan->word, scan->length + 1);
            }
            scan->length = 0;
        }
    }
}

static void read_strings(struct build *build, const struct content *content)
{
    struct string_scan scan = {0};
    build->elf->offset = content->start;
    if (!elf_walk_data(build->elf, content->fd, visit_data, &scan))
        console_fail("cannot read %s: %s", build->source->path, strerror(errno));
    build->strings = memory_require(text_take(&scan.strings));
}

void build_read(struct build *build, const struct content *content, unsigned with,
                struct walk *walk)
{
    struct elf_file *elf = build->elf;
    /* An entry is unpacked into a file of its own, so it cannot shrink under the mapping. */
    if (build->platform.abi && (elf->mapping = mmap(NULL, elf->size, PROT_READ | PROT_WRITE,
                                                    MAP_PRIVATE, content->fd, 0)) == MAP_FAILED)
        memory_require(NULL);
    const struct architecture *architecture = platform_architecture(&build->platform);
    struct build_scan scan = {build, walk, architecture, with & WITH_LINK_FACTS, .exported = true};
    scan.registrations_end = &build->registrations;
    build->is_judged = true;
    build->soname = elf->soname;
    AUTO_TEXT struct text needed = {0};
    for (size_t i = 0; i < elf->dependency_count; i++)
        if (elf->dependencies[i].kind != ELF_AUXILIARY && elf->dependencies[i].name[0])
            text_add_bytes(&needed, elf->dependencies[i].name,
                           strlen(elf->dependencies[i].name) + 1);
    build->dependencies = walk_keep_text(walk, &needed);
    if (!read_tables(&scan, content->fd) ||
        (with & WITH_DIGEST &&
         !digest_file(content->fd, content->start, content->size, build->digest)))
        console_fail("cannot read %s: %s", build->source->path, strerror(errno));
    free(scan.uses);
    method_matcher_free(&scan.matcher);
    if (build->glibc && !build->platform.libc && !build->platform.abi)
        build->platform.libc = "glibc";
    if (!elf->mapping)
        return;
    registrations_walk(elf, architecture->got_entry, visit_registration, &scan);
    /* Android's checks need the strings of every JNI library, and unpacking it again is slow. */
    if (build_is_jni(build))
        read_strings(build, content);
    if (build_is_jni(build) && elf->architecture.machine == EM_AARCH64)
        lookup_calls_find(elf, &build->lookups);
    munmap(elf->mapping, elf->size);
    elf->mapping = NULL;
}

void build_free(struct build *build)
{
    elf_free(build->elf);
    free(build->needs);
    free(build->imports);
    free(build->exports);
    free(build->strings);
    text_free(&build->lookups);
    table_free(&build->by_symbol);
    table_free(&build->by_class);
    table_free(&build->by_ending);
}

static bool has_export(const struct build *build, uint64_t name, const char *version)
{
    return build->export_count > 0 &&
           bsearch(&(uint64_t){hash_of(name, version)}, build->exports, build->export_count,
                   sizeof *build->exports, compare_hashes);
}

bool build_defines(const struct build *build, uint64_t name, const char *version)
{
    return has_export(build, name, version) || (version && has_export(build, name, ""));
}

bool build_exports(const struct build *build, const char *jni_symbol)
{
    EACH_WITH_HASH (struct build_function, function, by_symbol, &build->by_symbol,
                    table_hash_string(jni_symbol))
        if (equals(function->symbol, jni_symbol))
            return true;
    return false;
}

bool build_is_jni(const struct build *build)
{
    return build->has_onload || build->functions || build->registrations;
}

bool build_has_segment(const struct build *build, unsigned flags, uint64_t start, uint64_t end)
{
    for (size_t i = 0; i < build->elf->segment_count; i++) {
        const struct elf_segment *at = &build->elf->segments[i];
        if ((at->flags & flags) == flags &&
            MAX(start, at->address) < MIN(end, at->address + at->memory_size))
            return true;
    }
    return false;
}

const char *build_glibc(const struct build *build)
{
    return build->glibc ? numeric_version(build->glibc) + strlen("GLIBC_") : NULL;
}

const char *build_strings(struct build *build)
{
    if (build->strings)
        return build->strings;
    AUTO_CONTENT struct content content = NO_CONTENT;
    const char *defect = walk_try_reopen(build->source, &content);
    if (defect)
        console_fail("cannot read %s again: %s", build->source->path, defect);
    read_strings(build, &content);
    return build->strings;
}

bool build_has_string(struct build *build, const char *string)
{
    AUTO_FREE char *line = memory_format("%s\n", string);
    return strstr(build_strings(build), line) != NULL;
}

bool build_names_class(struct build *build, const char *class_name)
{
    const char *dot = strrchr(class_name, '.'), *package = dot;
    if (!dot)
        return build_has_string(build, class_name);
    while (package > class_name && package[-1] != '.')
        package--;
    AUTO_FREE char *ending = memory_format("%.*s/%s", (int)(dot - package), package, dot + 1);
    return build_has_string(build, ending);
}
