/* Which copy of a dependency answered, and which other file has what it lacks. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/diagnosis/faults.h"
#include "lib/formats/library_names.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/resolver.h"

enum {
    FILE_COST = 15, /* in entries */
};

/* One of the two may be NULL. */
struct export
{
    const char *symbol;
    const char *version;
    bool found;
};

static bool look_for_symbol(void *context, const struct elf_symbol *symbol)
{
    struct export *wanted = context;
    wanted->found = equals(symbol->name, wanted->symbol) &&
                    (!wanted->version || equals(symbol->version, wanted->version));
    return !wanted->found;
}

static bool look_for_version(void *context, const struct elf_version *version)
{
    struct export *wanted = context;
    wanted->found = !version->file && equals(version->name, wanted->version);
    return !wanted->found;
}

/* NULL unless it is a library that this process could load. */
static struct elf_file *open_library(const char *path, struct candidate *file)
{
    struct elf_file *elf = candidate_glance(path, file) ? elf_read(file->fd, 0, file->size) : NULL;
    if (elf && elf->status == ELF_OK && elf_matches_host(elf))
        return elf;
    elf_free(elf);
    return NULL;
}

void faults_walk_exports(const char *path, const char *sought, elf_symbol_visitor *visit,
                         void *context)
{
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    AUTO_ELF struct elf_file *elf = open_library(path, &file);
    if (elf && (!sought || elf_may_define(elf, file.fd, sought)))
        elf_walk_symbols(elf, file.fd, ELF_DEFINED, visit, context);
}

bool faults_file_exports(const char *path, const char *symbol, const char *version)
{
    struct export wanted = {symbol, version};
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    AUTO_ELF struct elf_file *elf = symbol ? NULL : open_library(path, &file);
    if (elf)
        elf_walk_versions(elf, file.fd, look_for_version, &wanted);
    else if (symbol)
        faults_walk_exports(path, symbol, look_for_symbol, &wanted);
    return wanted.found;
}

struct hunt {
    const struct missing_symbol *missing;
    bool any_name;
    struct crawl *crawl;
    char *path;
    const struct closure_file *rival;
};

static const struct closure_file *dependency_named(const struct closure *closure, const char *name)
{
    EACH_FILE (file, closure)
        if (file->parent >= 0 && file->path && equals(path_name(file->name), name))
            return file;
    return NULL;
}

static bool consider(void *context, const struct crawl_file *file)
{
    struct hunt *hunt = context;
    const struct missing_symbol *missing = hunt->missing;
    hunt->rival = dependency_named(missing->closure, file->name);
    /* A C library goes only with its own linker. */
    if (faults_names_libc(file->name) ||
        !(hunt->any_name ? library_has_suffix(file->name) : !!hunt->rival))
        return true;
    AUTO_FREE char *path = path_join(file->directory, file->name);
    if (crawl_spend(hunt->crawl, FILE_COST) && path &&
        faults_file_exports(path, missing->name, missing->version))
        hunt->path = strdup(path);
    return !hunt->path;
}

static struct hunt hunt_for(const struct missing_symbol *missing, bool any_name,
                            const struct surroundings *around)
{
    AUTO_CRAWL struct crawl crawl = crawl_begin(CRAWL_FULL, NULL);
    struct hunt hunt = {missing, any_name, &crawl};
    crawl_add_nearby(&crawl, missing->closure, around);
    crawl_add_system(&crawl);
    crawl_run(&crawl, consider, &hunt);
    hunt.crawl = NULL;
    return hunt;
}

const struct loaded_file *faults_loaded_as(const char *path, const struct surroundings *around)
{
    EACH_LOADED (file, around)
        if (equals(file->path, path))
            return file;
    return NULL;
}

void faults_add_history(struct text *message, const struct loaded_file *file)
{
    text_add(message, file->is_builtin ? "came with the process" : "was loaded earlier");
    if (file->brought_by)
        text_addf(message, ", as a dependency of %s", file->brought_by);
    if (file->requester && !file->is_builtin)
        text_addf(message, ", for %s", file->requester);
}

void faults_add_origin(struct text *message, const struct closure *closure,
                       const struct closure_file *file, const struct surroundings *around)
{
    const struct loaded_file *loaded =
        file->state == CLOSURE_MAPPED ? faults_loaded_as(file->path, around) : NULL;
    AUTO_FREE char *directory = file->found_as ? path_directory(file->found_as) : NULL;
    if (loaded) {
        text_add(message, " (it ");
        faults_add_history(message, loaded);
        text_add(message, ")");
    } else if (around && directory && is_among(directory, around->library_path, ":")) {
        text_addf(message, " (found for %s through LD_LIBRARY_PATH)",
                  path_name(closure->files[file->parent < 0 ? 0 : file->parent].path));
    }
}

bool faults_add_other_copy(struct text *message, const struct missing_symbol *missing,
                           const struct surroundings *around)
{
    struct hunt hunt = around ? hunt_for(missing, false, around) : (struct hunt){0};
    if (!hunt.path)
        return false;
    const struct closure_file *rival = hunt.rival;
    if (missing->name) {
        text_addf(message, "; its %s is %s", path_name(rival->name), rival->path);
        faults_add_origin(message, missing->closure, rival, around);
    }
    text_addf(message, "; the copy %s has it, and was passed over; ", hunt.path);
    const struct loaded_file *loaded =
        rival->state == CLOSURE_MAPPED ? faults_loaded_as(rival->path, around) : NULL;
    if (loaded && !loaded->is_builtin)
        text_addf(message, "load that copy before %s",
                  path_name(loaded->brought_by ? loaded->brought_by : loaded->path));
    else
        text_addf(message, "have the linker find that copy before %s", rival->path);
    text_add(message, ", or ");
    finding_add_preload(message, hunt.path);
    free(hunt.path);
    return true;
}

char *faults_find_exporter(const struct missing_symbol *missing, const struct surroundings *around)
{
    /* Many libraries carry a copy of some part of these. */
    EACH_PIECE (name, "libstdc++.so.6 libgcc_s.so.1 libm.so.6 libatomic.so.1", " ") {
        EACH_STRING (directory, resolver_system_directories()) {
            char *path = text_format("%s/%.*s", directory, (int)name.length, name.at);
            if (path && faults_file_exports(path, missing->name, missing->version))
                return path;
            free(path);
        }
    }
    return hunt_for(missing, true, around).path;
}
