#include "cli/jar/platform_build.h"

#include <elf.h>
#include <sys/mman.h>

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

struct build_scan {
    struct build *build;
    struct arena *arena;
    struct build_function **registrations_end;
    size_t table_entries;
    struct method_matcher matcher;
    bool exported; /* the walk is over .dynsym, not .symtab */
};

static const char *copy(struct arena *arena, const char *string)
{
    return string ? memory_require(arena_copy(arena, string)) : NULL;
}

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

static struct version_need *need_for(struct build *build, const char *version)
{
    const char *number = version ? strchr(numeric_version(version), '_') : NULL;
    if (!number || !is_digit(number[1]))
        return NULL;
    return starts_with(version, "GLIBC_")     ? &build->glibc
           : starts_with(version, "GLIBCXX_") ? &build->libstdcxx
           : starts_with(version, "CXXABI_")  ? &build->cxxabi
                                              : NULL;
}

static bool visit_version(void *context, const struct elf_version *version)
{
    struct build_scan *scan = context;
    /* libgcc_s also defines versions named GLIBC_*, even on musl systems, so those do not count. */
    bool counts = version->file && !version->weak && !starts_with(version->file, "libgcc_s");
    struct version_need *need = counts ? need_for(scan->build, version->name) : NULL;
    if (need && (!need->version || library_version_is_later(numeric_version(version->name),
                                                            numeric_version(need->version))))
        need->version = copy(scan->arena, version->name);
    return true;
}

static bool visit_import(void *context, const struct elf_symbol *symbol)
{
    struct build_scan *scan = context;
    struct version_need *need = need_for(scan->build, symbol->version);
    scan->build->has_main |= equals(symbol->name, "__libc_start_main");
    if (need && !need->symbol && equals(need->version, symbol->version))
        need->symbol = copy(scan->arena, symbol->name);
    return true;
}

static struct build_function *new_function(const struct build_scan *scan, const char *symbol,
                                           bool exported)
{
    size_t size = strlen(symbol) + 1;
    struct build_function *function =
        memory_require(arena_allocate(scan->arena, sizeof *function + size));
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
    if (!method_read_symbol(&scan->matcher, symbol->name))
        return true;
    struct build_function *function = new_function(scan, symbol->name, exported);
    function->next = build->functions;
    build->functions = function;
    return ++build->function_count < MAX_FUNCTIONS;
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
    struct build_scan scan = {build, &walk->arena, &build->registrations, .exported = true};
    build->is_judged = true;
    build->soname = elf->soname;
    AUTO_TEXT struct text needed = {0};
    for (size_t i = 0; i < elf->dependency_count; i++)
        if (elf->dependencies[i].kind != ELF_AUXILIARY && elf->dependencies[i].name[0])
            text_add_bytes(&needed, elf->dependencies[i].name,
                           strlen(elf->dependencies[i].name) + 1);
    build->dependencies = walk_keep_text(walk, &needed);
    if (!elf_walk_versions(elf, content->fd, visit_version, &scan) ||
        !elf_walk_symbols(elf, content->fd, ELF_UNDEFINED, visit_import, &scan) ||
        !elf_walk_symbols(elf, content->fd, ELF_DEFINED, visit_definition, &scan) ||
        (with & WITH_DIGEST &&
         !digest_file(content->fd, content->start, content->size, build->digest)) ||
        (with & WITH_LINK_FACTS &&
         !link_facts_read(&build->link, elf, content->fd, &build->platform, walk)))
        console_fail("cannot read %s: %s", build->source->path, strerror(errno));
    scan.exported = false;
    elf_walk_unexported(elf, content->fd, visit_definition, &scan);
    method_matcher_free(&scan.matcher);
    if (build->glibc.version && !build->platform.libc && !build->platform.abi)
        build->platform.libc = "glibc";
    if (!elf->mapping)
        return;
    registrations_walk(elf, platform_architecture(&build->platform)->got_entry, visit_registration,
                       &scan);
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
    link_facts_free(&build->link);
    free(build->strings);
    text_free(&build->lookups);
    table_free(&build->by_symbol);
    table_free(&build->by_class);
    table_free(&build->by_ending);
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

bool build_satisfies(const struct build *build, const char *name)
{
    return build->is_judged && (equals(build->soname, name) || equals(build->name, name));
}

const char *build_glibc(const struct build *build)
{
    return build->glibc.version ? numeric_version(build->glibc.version) + strlen("GLIBC_") : NULL;
}

const char *build_strings(struct build *build)
{
    AUTO_CONTENT struct content content = build->strings ? NO_CONTENT : walk_reopen(build->source);
    if (!build->strings)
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
