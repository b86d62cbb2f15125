#include "lib/evidence/symbol_search.h"

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/formats/cxx_names.h"
#include "lib/formats/library_names.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/resolver.h"

enum {
    LOOKUP_COST = 15,        /* charged to the file search for each library that is opened */
    MAX_UNEXPORTED = 200000, /* hidden and static symbols to read, in all files together */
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

struct comparison {
    const struct missing_symbol *missing;
    const char *cxx_name;  /* the missing symbol demangled; NULL if it is a C symbol */
    struct text demangled; /* scratch space for the symbol being compared */
    const char *path;      /* the library being read */
    bool in_closure;       /* the library being read is part of the failed load */
    long unexported_count;
    struct closest_symbol best;
};

static enum symbol_difference difference_of(struct comparison *state,
                                            const struct elf_symbol *symbol)
{
    const struct missing_symbol *missing = state->missing;
    if (equals(symbol->name, missing->name)) {
        if (missing->version && symbol->version && !equals(symbol->version, missing->version))
            return DIFFERS_IN_VERSION;
        return symbol->hidden ? DIFFERS_WHOLLY : DIFFERS_IN_SCOPE;
    }
    if (equals(symbol->name, state->cxx_name))
        return DIFFERS_IN_LANGUAGE;
    if (!state->in_closure || !cxx_read_name(symbol->name, &state->demangled) ||
        !equals(state->demangled.data, state->cxx_name ? state->cxx_name : missing->name))
        return DIFFERS_WHOLLY;
    if (!state->cxx_name)
        return DIFFERS_IN_LANGUAGE;
    return cxx_abi_of(symbol->name) != cxx_abi_of(missing->name) &&
                   cxx_may_differ_in_abi(symbol->name, missing->name)
               ? DIFFERS_IN_ABI
               : DIFFERS_IN_PARAMETERS;
}

static void keep_if_closer(struct comparison *state, enum symbol_difference difference,
                           const char *name)
{
    char *copy = difference < state->best.difference ? strdup(name) : NULL;
    if (!copy)
        return;
    free(state->best.name);
    state->best = (struct closest_symbol){difference, state->path, copy};
}

static bool compare_export(void *context, const struct elf_symbol *symbol)
{
    enum symbol_difference difference = difference_of(context, symbol);
    keep_if_closer(context, difference,
                   difference == DIFFERS_IN_VERSION ? symbol->version : symbol->name);
    return true;
}

static bool compare_unexported(void *context, const struct elf_symbol *symbol)
{
    struct comparison *state = context;
    if (equals(symbol->name, state->missing->name))
        keep_if_closer(state, DIFFERS_IN_VISIBILITY, symbol->name);
    return ++state->unexported_count < MAX_UNEXPORTED;
}

struct closest_symbol symbol_search_closest(const struct missing_symbol *missing,
                                            const struct process_info *process)
{
    AUTO_TEXT struct text cxx_name = {0};
    struct comparison state = {missing,
                               cxx_read_name(missing->name, &cxx_name) ? cxx_name.data : NULL,
                               .in_closure = true, .best.difference = DIFFERS_WHOLLY};
    EACH_FILE (file, missing->closure) {
        AUTO_CLOSE int fd = process && file->state == CLOSURE_NEW ? closure_open(file) : -1;
        state.path = file->path;
        if (fd >= 0 && elf_walk_symbols(file->elf, fd, ELF_DEFINED, compare_export, &state))
            elf_walk_unexported(file->elf, fd, compare_unexported, &state);
    }
    EACH_LOADED (loaded, process) {
        state.path = loaded->path;
        state.in_closure = false;
        EACH_FILE (file, missing->closure)
            state.in_closure |= equals(file->path, loaded->path);
        process->walk_exports(loaded, compare_export, &state);
    }
    text_free(&state.demangled);
    return state.best;
}
