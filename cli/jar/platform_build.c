#include "cli/jar/platform_build.h"

#include <sys/param.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/base/file.h"
#include "lib/evidence/method_match.h"
#include "lib/formats/library_names.h"

enum {
    MAX_FUNCTIONS = 1 << 18
};

struct build_scan {
    struct build *build;
    struct arena *arena;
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

static bool visit_definition(void *context, const struct elf_symbol *symbol)
{
    struct build_scan *scan = context;
    struct build *build = scan->build;
    bool exported = scan->exported && !symbol->hidden;
    build->has_onload |= exported && equals(symbol->name, "JNI_OnLoad");
    if (!method_read_symbol(&scan->matcher, symbol->name))
        return true;
    size_t size = strlen(symbol->name) + 1;
    struct build_function *function =
        memory_require(arena_allocate(scan->arena, sizeof *function + size));
    *function = (struct build_function){build->functions, build, exported};
    memcpy(function->symbol, symbol->name, size);
    build->functions = function;
    return ++build->function_count < MAX_FUNCTIONS;
}

void build_read(struct build *build, const struct content *content, bool with_link_facts,
                struct walk *walk)
{
    const struct elf_file *elf = build->elf;
    struct build_scan scan = {build, &walk->arena, .exported = true};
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
        !digest_file(content->fd, content->start, content->size, build->digest) ||
        (with_link_facts &&
         !link_facts_read(&build->link, elf, content->fd, &build->platform, walk)))
        console_fail("cannot read %s: %s", build->source->path, strerror(errno));
    scan.exported = false;
    elf_walk_unexported(elf, content->fd, visit_definition, &scan);
    method_matcher_free(&scan.matcher);
    if (build->glibc.version && !build->platform.libc)
        build->platform.libc = "glibc";
}

void build_free(struct build *build)
{
    elf_free(build->elf);
    link_facts_free(&build->link);
    free(build->strings);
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
    return build->has_onload || build->functions;
}

bool build_satisfies(const struct build *build, const char *name)
{
    return build->is_judged && (equals(build->soname, name) || equals(build->name, name));
}

const char *build_glibc(const struct build *build)
{
    return build->glibc.version ? numeric_version(build->glibc.version) + strlen("GLIBC_") : NULL;
}

/* Returns the file's C strings, one per line, except for JNI and C++ symbol names. */
static char *read_strings(const struct source *source)
{
    AUTO_CONTENT struct content content = walk_reopen(source);
    struct text strings = {0};
    char word[1024];
    size_t length = 0;
    unsigned char bytes[64 * 1024];
    for (uint64_t at = 0; at < content.size; at += sizeof bytes) {
        ssize_t got =
            file_read(content.fd, bytes, MIN(sizeof bytes, content.size - at), content.start + at);
        if (got < 0)
            console_fail("cannot read %s: %s", source->path, strerror(errno));
        for (ssize_t i = 0; i < got; i++) {
            if (bytes[i] > ' ' && length < sizeof word - 1) {
                word[length++] = (char)bytes[i];
                continue;
            }
            word[length] = '\0';
            if (length > 0 && !bytes[i] && !starts_with(word, "_Z") && !strstr(word, "Java_")) {
                word[length] = '\n';
                text_add_bytes(&strings, word, length + 1);
            }
            length = 0;
        }
    }
    return memory_require(text_take(&strings));
}

bool build_has_string(struct build *build, const char *string)
{
    if (!build->strings)
        build->strings = read_strings(build->source);
    AUTO_FREE char *line = memory_format("%s\n", string);
    return strstr(build->strings, line) != NULL;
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
