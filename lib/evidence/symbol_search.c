#include "lib/evidence/symbol_search.h"

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/formats/library_names.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/resolver.h"

enum {
    LOOKUP_COST = 15, /* charged to the file search for each library that is opened */
};

bool symbol_search_is_libc(const char *name)
{
    name = path_name(name);
    return library_names_glibc(name) || library_names_musl(name) || equals(name, "libc.so");
}

const struct closure_file *symbol_search_provider(const struct closure *closure, const char *name)
{
    const struct closure_file *by_soname = NULL;
    EACH_FILE (file, closure) {
        if (file->state != CLOSURE_NEW && file->state != CLOSURE_MAPPED)
            continue;
        if (equals(file->name, name))
            return file;
        if (!by_soname && equals(file->elf ? file->elf->soname : path_name(file->path), name))
            by_soname = file;
    }
    return by_soname;
}

/* Returns NULL unless `path` is a library that this process could load. */
static struct elf_file *open_library(const char *path, struct candidate *file)
{
    struct elf_file *elf =
        candidate_open_regular(path, file) ? elf_read(file->fd, 0, file->size) : NULL;
    if (elf && elf->status == ELF_OK && elf_matches_host(elf))
        return elf;
    elf_free(elf);
    return NULL;
}

void symbol_search_walk(const char *path, bool exported, elf_symbol_visitor *visit, void *context)
{
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    AUTO_ELF struct elf_file *elf = open_library(path, &file);
    if (elf && exported)
        elf_walk_symbols(elf, file.fd, ELF_DEFINED, visit, context);
    else if (elf)
        elf_walk_unexported(elf, file.fd, visit, context);
}

struct export_query {
    const char *symbol;
    const char *version;
    bool found;
};

static bool match_symbol(void *context, const struct elf_symbol *symbol)
{
    struct export_query *query = context;
    query->found = equals(symbol->name, query->symbol) &&
                   (!query->version || equals(symbol->version, query->version));
    return !query->found;
}

static bool match_version(void *context, const struct elf_version *version)
{
    struct export_query *query = context;
    query->found = !version->file && equals(version->name, query->version);
    return !query->found;
}

bool symbol_search_file(const char *path, const char *symbol, const char *version)
{
    struct export_query query = {symbol, version};
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    AUTO_ELF struct elf_file *elf = open_library(path, &file);
    if (elf && !symbol)
        elf_walk_versions(elf, file.fd, match_version, &query);
    else if (elf && elf_may_define(elf, file.fd, symbol))
        elf_walk_symbols(elf, file.fd, ELF_DEFINED, match_symbol, &query);
    return query.found;
}

static const struct closure_file *dependency_named(const struct closure *closure, const char *name)
{
    EACH_FILE (file, closure)
        if (file->parent >= 0 && file->path && equals(path_name(file->name), name))
            return file;
    return NULL;
}

/* Returns the path of the system's compiler runtime library that has the symbol, or NULL. */
static char *search_runtime_libraries(const struct missing_symbol *missing)
{
    EACH_PIECE (name, "libstdc++.so.6 libgcc_s.so.1 libm.so.6 libatomic.so.1", " ") {
        EACH_STRING (directory, resolver_system_directories()) {
            char *path = text_format("%s/%.*s", directory, (int)name.length, name.at);
            if (path && symbol_search_file(path, missing->name, missing->version))
                return path;
            free(path);
        }
    }
    return NULL;
}

char *symbol_search_disk(const struct missing_symbol *missing, const struct process_info *process,
                         const struct closure_file **dependency)
{
    /* Runtime libraries come first, because many other libraries export copies of parts of them. */
    char *runtime =
        process && !dependency && !missing->library ? search_runtime_libraries(missing) : NULL;
    if (runtime || !process)
        return runtime;
    AUTO_FILE_SEARCH struct file_search search = file_search_begin(NULL, missing->closure, process);
    for (struct listed_file file; file_search_next(&search, &file);) {
        if (dependency)
            *dependency = dependency_named(missing->closure, file.name);
        /* Another C library is no remedy, because each works only with its own dynamic linker. */
        if (symbol_search_is_libc(file.name) ||
            (missing->library && library_similarity(missing->library, file.name) > LIKE_IN_TAG) ||
            (dependency ? !*dependency : !library_has_suffix(file.name)))
            continue;
        AUTO_FREE char *path = path_join(file.directory, file.name);
        if (file_search_spend(&search, LOOKUP_COST) && path &&
            symbol_search_file(path, missing->name, missing->version))
            return strdup(path);
    }
    return NULL;
}
