#include "cli/jar/build.h"

#include <sys/param.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/file.h"
#include "lib/base/words.h"
#include "lib/diagnosis/method_match.h"
#include "lib/formats/library_names.h"

#define PACKED_RELOCATIONS "GLIBC_ABI_DT_RELR"

enum {
    MOST_FUNCTIONS = 1 << 18
};

struct reading {
    struct build *build;
    struct arena *arena;
    struct method_matcher matcher;
    bool exported; /* are the symbols in hand */
};

static const char *copy(struct arena *arena, const char *string)
{
    return string ? memory_need(arena_copy(arena, string)) : NULL;
}

/* The one version of glibc's that is not named after its release. */
static const char *numbered(const char *version)
{
    return equals(version, PACKED_RELOCATIONS) ? "GLIBC_2.36" : version;
}

static struct need *need_for(struct build *build, const char *version)
{
    const char *number = version ? strchr(numbered(version), '_') : NULL;
    if (!number || !is_digit(number[1]))
        return NULL;
    return starts_with(version, "GLIBC_")     ? &build->glibc
           : starts_with(version, "GLIBCXX_") ? &build->libstdcxx
           : starts_with(version, "CXXABI_")  ? &build->cxxabi
                                              : NULL;
}

static bool take_version(void *context, const struct elf_version *version)
{
    struct reading *reading = context;
    /* libgcc_s has versions named GLIBC_ too, and musl's systems have those. */
    bool counts = version->file && !version->weak && !starts_with(version->file, "libgcc_s");
    struct need *need = counts ? need_for(reading->build, version->name) : NULL;
    if (need && (!need->version ||
                 library_version_is_later(numbered(version->name), numbered(need->version))))
        need->version = copy(reading->arena, version->name);
    return true;
}

static bool take_import(void *context, const struct elf_symbol *symbol)
{
    struct reading *reading = context;
    struct need *need = need_for(reading->build, symbol->version);
    reading->build->has_main |= equals(symbol->name, "__libc_start_main");
    if (need && !need->symbol && equals(need->version, symbol->version))
        need->symbol = copy(reading->arena, symbol->name);
    return true;
}

static bool take_definition(void *context, const struct elf_symbol *symbol)
{
    struct reading *reading = context;
    struct build *build = reading->build;
    bool exported = reading->exported && !symbol->hidden;
    build->has_onload |= exported && equals(symbol->name, "JNI_OnLoad");
    if (!method_read_symbol(&reading->matcher, symbol->name))
        return true;
    size_t size = strlen(symbol->name) + 1;
    struct function *function =
        memory_need(arena_allocate(reading->arena, sizeof *function + size));
    *function = (struct function){build->functions, build, exported};
    memcpy(function->symbol, symbol->name, size);
    build->functions = function;
    return ++build->function_count < MOST_FUNCTIONS;
}

static const char *list_dependencies(const struct elf_file *elf, struct arena *arena)
{
    AUTO_TEXT struct text list = {0};
    for (size_t i = 0; i < elf->dependency_count; i++)
        if (elf->dependencies[i].kind != ELF_AUXILIARY && elf->dependencies[i].name[0])
            text_add_bytes(&list, elf->dependencies[i].name, strlen(elf->dependencies[i].name) + 1);
    return memcpy(memory_need(arena_allocate(arena, list.length + 1)), memory_text(&list),
                  list.length);
}

void build_read(struct build *build, const struct elf_file *elf, const struct content *content,
                struct arena *arena)
{
    struct reading reading = {build, arena, .exported = true};
    build->is_judged = true;
    build->executable_stack = elf->executable_stack;
    build->soname = copy(arena, elf->soname);
    build->dependencies = list_dependencies(elf, arena);
    if (!elf_walk_versions(elf, content->fd, take_version, &reading) ||
        !elf_walk_symbols(elf, content->fd, ELF_UNDEFINED, take_import, &reading) ||
        !elf_walk_symbols(elf, content->fd, ELF_DEFINED, take_definition, &reading) ||
        !digest_file(content->fd, content->start, content->size, build->digest))
        console_fail("cannot read %s: %s", build->source->path, strerror(errno));
    reading.exported = false;
    elf_walk_unexported(elf, content->fd, take_definition, &reading);
    method_matcher_free(&reading.matcher);
    if (build->glibc.version && !build->platform.libc)
        build->platform.libc = "glibc";
}

bool build_is_jni(const struct build *build)
{
    return build->has_onload || build->functions;
}

bool build_answers_to(const struct build *build, const char *name)
{
    return build->is_judged && (equals(build->soname, name) || equals(build->name, name));
}

const char *build_glibc(const struct build *build)
{
    return build->glibc.version ? numbered(build->glibc.version) + strlen("GLIBC_") : NULL;
}

/* Each string that is no symbol's name, with a newline behind it. */
static char *read_strings(const struct source *source)
{
    AUTO_CONTENT struct content content = source_reopen(source);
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
    return memory_need(text_take(&strings));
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
