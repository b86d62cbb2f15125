/* Imports that nothing defines: those that fail a load, and those that end the process later. */
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "lib/diagnosis/faults.h"
#include "lib/formats/elf.h"
#include "lib/resolver/search.h"

enum {
    MAX_LISTED = 5
};

/* The symbol that the linker's text names, or NULL. */
static const char *symbols_named_by(const char *error, size_t *length)
{
    static const char glibc[] = "undefined symbol: ", bionic[] = "cannot locate symbol \"";
    const char *at = strstr(error, glibc);
    if (at) {
        *length = strcspn(at + strlen(glibc), ",");
        return at + strlen(glibc);
    }
    at = strstr(error, bionic);
    if (at) {
        *length = strcspn(at + strlen(bionic), "\"");
        return at + strlen(bionic);
    }
    /* musl: "Error relocating FILE: NAME: symbol not found" */
    const char *end = strstr(error, ": symbol not found");
    for (at = end; at && at > error && at[-1] != ' ';)
        at--;
    *length = at ? (size_t)(end - at) : 0;
    return at;
}

/* The new file that the linker's text names. Of two that fit, the longer spelling is meant. */
static const struct closure_file *symbols_file_named_by(const struct closure *closure,
                                                        const char *error)
{
    const struct closure_file *named = NULL;
    size_t longest = 0;
    EACH_FILE (file, closure) {
        const char *spelling = search_rules.uses_real_paths ? file->path : file->found_as;
        if (file->state == CLOSURE_NEW && strstr(error, spelling) && strlen(spelling) > longest) {
            named = file;
            longest = strlen(spelling);
        }
    }
    return named;
}

static struct finding symbols_with_remedy(struct finding found, bool lazy, bool from_cxx)
{
    text_addf(&found.message,
              ", which no loaded library defines%s; link it against the library that has the "
              "definition (-Wl,-z,defs finds such gaps at build time)",
              lazy ? ", and the first such call will end the process" : "");
    if (from_cxx)
        text_add(
            &found.message,
            ". The name is C++: link with the C++ compiler, or declare a C function extern \"C\"");
    return found;
}

struct finding faults_of_symbol(const struct closure *closure, const char *error)
{
    size_t length;
    const char *symbol = symbols_named_by(error, &length);
    if (!symbol)
        return NO_FINDING;
    const struct closure_file *file = symbols_file_named_by(closure, error);
    /* musl answers to glibc's name, so a library for glibc gets as far as its symbols. */
    struct finding found = file ? faults_of_libc(file) : NO_FINDING;
    if (!found.cause)
        found =
            symbols_with_remedy(failure_of("undefined_symbol", "%s uses %.*s",
                                           file ? file->path : "the library", (int)length, symbol),
                                false, starts_with(symbol, "_Z"));
    return finding_after_chain(found, closure, file ? (size_t)(file - closure->files) : 0, ": ");
}

struct symbols_check {
    struct symbol_scope scope;
    bool lazy; /* which imports to check */
    size_t count;
    bool from_cxx;
    struct text list;
};

static bool symbols_check_import(void *context, const struct elf_symbol *symbol)
{
    struct symbols_check *check = context;
    if (symbol->weak || symbol->lazy != check->lazy ||
        check->scope.defines(check->scope.context, symbol->name, symbol->version))
        return true;
    if (++check->count <= MAX_LISTED) {
        text_addf(&check->list, "%s%s%s%s", check->count > 1 ? ", " : "", symbol->name,
                  symbol->version ? "@" : "", symbol->version ? symbol->version : "");
        check->from_cxx |= starts_with(symbol->name, "_Z");
    }
    return true;
}

static struct finding symbols_of_file(const struct closure_file *file, struct symbol_scope scope,
                                      bool lazy)
{
    if (file->state != CLOSURE_NEW || !file->elf || file->system ||
        (lazy && file->elf->tables.lazy_relocations.size == 0))
        return NO_FINDING;
    AUTO_CLOSE int fd = closure_open(file);
    struct symbols_check check = {scope, lazy};
    if (fd >= 0)
        elf_walk_symbols(file->elf, fd, ELF_UNDEFINED, symbols_check_import, &check);
    if (check.count == 0)
        return NO_FINDING;
    if (check.count > MAX_LISTED)
        text_addf(&check.list, " and %zu more", check.count - MAX_LISTED);
    struct finding found = {lazy ? "unresolved_symbol" : "undefined_symbol",
                            lazy ? FINDING_WARNING : FINDING_FAILURE, file->path, check.list};
    return symbols_with_remedy(finding_after(found, "%s %s ", file->path, lazy ? "calls" : "uses"),
                               lazy, check.from_cxx);
}

void diagnose_unresolved(const struct closure *closure, struct symbol_scope scope,
                         struct finding_sink sink)
{
    EACH_FILE (file, closure)
        finding_send(sink, symbols_of_file(file, scope, true));
}

struct finding diagnose_undefined(const struct closure *closure, struct symbol_scope scope)
{
    EACH_FILE (file, closure) {
        struct finding found = symbols_of_file(file, scope, false);
        if (!found.cause)
            continue;
        struct finding deeper = faults_of_libc(file);
        finding_free(deeper.cause ? &found : &deeper);
        return deeper.cause ? deeper : found;
    }
    return NO_FINDING;
}
