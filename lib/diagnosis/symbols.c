/* Imports that nothing defines: those that fail a load, and those that end the process later. */
#include <string.h>

#include "lib/base/cleanup.h"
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
    for (size_t i = 0; i < closure->count; i++) {
        const struct closure_file *file = &closure->files[i];
        const char *spelling = search_rules.uses_real_paths ? file->path : file->found_as;
        if (file->state == CLOSURE_NEW && strstr(error, spelling) && strlen(spelling) > longest) {
            named = file;
            longest = strlen(spelling);
        }
    }
    return named;
}

static void symbols_add_remedy(bool from_cxx, struct text *message)
{
    text_add(message, "; link it against the library that has the definition (-Wl,-z,defs finds "
                      "such gaps at build time)");
    if (from_cxx)
        text_add(message, ". The name is C++: link with the C++ compiler, or declare a C function "
                          "extern \"C\"");
}

const char *faults_of_symbol(const struct closure *closure, const char *linker_error,
                             struct text *message)
{
    size_t length;
    const char *symbol = symbols_named_by(linker_error, &length);
    if (!symbol)
        return NULL;
    const struct closure_file *file = symbols_file_named_by(closure, linker_error);
    if (file && file != closure->files) {
        diagnose_chain(closure, (size_t)(file - closure->files), message);
        text_add(message, ": ");
    }
    /* musl answers to glibc's name, so a library for glibc gets as far as its symbols. */
    const char *cause = file ? faults_of_libc(file, message) : NULL;
    if (cause)
        return cause;
    text_addf(message, "%s uses %.*s, which no loaded library defines",
              file ? file->path : "the library", (int)length, symbol);
    symbols_add_remedy(strncmp(symbol, "_Z", 2) == 0, message);
    return "undefined_symbol";
}

struct symbols_check {
    diagnose_lookup *defined;
    void *context;
    bool lazy; /* which imports to check */
    size_t count;
    bool from_cxx;
    struct text *list;
};

static bool symbols_check_import(void *context, const struct elf_symbol *symbol)
{
    struct symbols_check *check = context;
    if (symbol->weak || symbol->lazy != check->lazy ||
        check->defined(check->context, symbol->name, symbol->version))
        return true;
    if (++check->count <= MAX_LISTED) {
        text_addf(check->list, "%s%s%s%s", check->count > 1 ? ", " : "", symbol->name,
                  symbol->version ? "@" : "", symbol->version ? symbol->version : "");
        check->from_cxx |= strncmp(symbol->name, "_Z", 2) == 0;
    }
    return true;
}

/* Adds the sentence about the file's imports that are not defined. False if there are none. */
static bool symbols_check_file(const struct closure_file *file, struct symbols_check check,
                               struct text *message)
{
    if (file->state != CLOSURE_NEW || !file->elf || file->system ||
        (check.lazy && file->elf->tables.lazy_relocations.size == 0))
        return false;
    AUTO_CLOSE int fd = closure_open(file);
    AUTO_TEXT struct text list = {0};
    check.list = &list;
    if (fd >= 0)
        elf_walk_symbols(file->elf, fd, ELF_UNDEFINED, symbols_check_import, &check);
    if (check.count == 0)
        return false;
    message->failed |= list.failed;
    text_addf(message, "%s %s %s", file->path, check.lazy ? "calls" : "uses", text_string(&list));
    if (check.count > MAX_LISTED)
        text_addf(message, " and %zu more", check.count - MAX_LISTED);
    text_add(message, ", which no loaded library defines");
    if (check.lazy)
        text_add(message, ", and the first such call will end the process");
    symbols_add_remedy(check.from_cxx, message);
    return true;
}

void diagnose_unresolved(const struct closure *closure, diagnose_lookup *defined,
                         diagnose_report *report, void *context)
{
    struct symbols_check check = {.defined = defined, .context = context, .lazy = true};
    for (size_t i = 0; i < closure->count; i++) {
        AUTO_TEXT struct text message = {0};
        if (symbols_check_file(&closure->files[i], check, &message) && !message.failed)
            report(context, "unresolved_symbol", closure->files[i].path, message.data);
    }
}

const char *diagnose_undefined(const struct closure *closure, diagnose_lookup *defined,
                               void *context, struct text *message)
{
    struct symbols_check check = {.defined = defined, .context = context};
    for (size_t i = 0; i < closure->count; i++) {
        AUTO_TEXT struct text sentence = {0};
        if (!symbols_check_file(&closure->files[i], check, &sentence))
            continue;
        const char *cause = faults_of_libc(&closure->files[i], message);
        if (cause)
            return cause;
        text_add(message, text_string(&sentence));
        message->failed |= sentence.failed;
        return "undefined_symbol";
    }
    return NULL;
}
