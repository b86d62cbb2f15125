/* Imports that nothing defines: those that fail a load, and those that end the process later. */
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "lib/diagnosis/faults.h"
#include "lib/formats/cxx_names.h"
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

/* Of two that fit, the longer spelling is meant. */
const struct closure_file *faults_file_named_by(const struct closure *closure, const char *error)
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

static void symbols_add_name(struct text *out, const char *name, const char *version)
{
    AUTO_TEXT struct text readable = {0};
    text_addf(out, "%s%s%s", name, version ? "@" : "", version ? version : "");
    if (cxx_read_name(name, &readable))
        text_addf(out, " (in C++, %s)", readable.data);
}

/* glibc goes on with ", version V". */
struct finding faults_of_symbol(const struct closure *closure, const char *error,
                                const struct surroundings *around)
{
    static const char versioned[] = ", version ";
    size_t length;
    const char *at = symbols_named_by(error, &length);
    AUTO_FREE char *name = at ? strndup(at, length) : NULL;
    if (!name)
        return NO_FINDING;
    const struct closure_file *file = faults_file_named_by(closure, error);
    /* musl answers to glibc's name, so a library for glibc gets as far as its symbols. */
    struct finding found = file ? faults_of_libc(file) : NO_FINDING;
    if (!found.cause) {
        const char *version =
            starts_with(at + length, versioned) ? at + length + strlen(versioned) : NULL;
        found = failure_of("undefined_symbol", "%s uses ", file ? file->path : "the library");
        symbols_add_name(&found.message, name, version);
        faults_add_definition(&found.message,
                              &(struct missing_symbol){closure, file, name, version}, around);
    }
    return finding_after_chain(found, closure, file ? (size_t)(file - closure->files) : 0, ": ");
}

struct symbols_check {
    struct symbol_scope scope;
    bool lazy; /* which imports to check */
    size_t count;
    char *first, *first_version;
    struct text others;
};

static bool symbols_check_import(void *context, const struct elf_symbol *symbol)
{
    struct symbols_check *check = context;
    if (symbol->weak || symbol->lazy != check->lazy ||
        check->scope.defines(check->scope.context, symbol->name, symbol->version))
        return true;
    if (++check->count == 1) {
        check->first = strdup(symbol->name);
        check->first_version = symbol->version ? strdup(symbol->version) : NULL;
    } else if (check->count <= MAX_LISTED) {
        text_add(&check->others, check->count > 2 ? ", " : "");
        symbols_add_name(&check->others, symbol->name, symbol->version);
    }
    return true;
}

static struct finding symbols_explain(const struct closure *closure,
                                      const struct closure_file *file,
                                      const struct symbols_check *check,
                                      const struct surroundings *around)
{
    struct finding found = check->lazy
                               ? warning_of(file->path, "unresolved_symbol",
                                            "%s will end the process when it calls ", file->path)
                               : failure_of("undefined_symbol", "%s uses ", file->path);
    const char *name = check->first ? check->first : "a symbol";
    symbols_add_name(&found.message, name, check->first_version);
    faults_add_definition(&found.message,
                          &(struct missing_symbol){closure, file, name, check->first_version},
                          around);
    if (check->count > 1)
        text_addf(&found.message, ". It also lacks %s", text_string(&check->others));
    if (check->count > MAX_LISTED)
        text_addf(&found.message, " and %zu more", check->count - MAX_LISTED);
    return found;
}

static struct finding symbols_of_file(const struct closure *closure,
                                      const struct closure_file *file, struct symbol_scope scope,
                                      bool lazy, const struct surroundings *around)
{
    if (file->state != CLOSURE_NEW || !file->elf || file->system ||
        (lazy && !elf_binds_lazily(file->elf)))
        return NO_FINDING;
    AUTO_CLOSE int fd = closure_open(file);
    struct symbols_check check = {scope, lazy};
    if (fd >= 0)
        elf_walk_symbols(file->elf, fd, ELF_UNDEFINED, symbols_check_import, &check);
    struct finding found =
        check.count > 0 ? symbols_explain(closure, file, &check, around) : NO_FINDING;
    free(check.first);
    free(check.first_version);
    text_free(&check.others);
    return found;
}

void diagnose_unresolved(const struct closure *closure, struct symbol_scope scope,
                         const struct surroundings *around, struct finding_sink sink)
{
    EACH_FILE (file, closure)
        finding_send(sink, symbols_of_file(closure, file, scope, true, around));
}

struct finding diagnose_undefined(const struct closure *closure, struct symbol_scope scope,
                                  const struct surroundings *around)
{
    EACH_FILE (file, closure) {
        struct finding found = symbols_of_file(closure, file, scope, false, around);
        if (!found.cause)
            continue;
        struct finding deeper = faults_of_libc(file);
        finding_free(deeper.cause ? &found : &deeper);
        return deeper.cause ? deeper : found;
    }
    return NO_FINDING;
}
