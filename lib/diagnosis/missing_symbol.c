/* Explains undefined symbols, which fail the load or end the process at the first call. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/diagnosis/internal.h"
#include "lib/evidence/linker_error.h"
#include "lib/formats/cxx_names.h"

enum {
    MAX_LISTED = 4, /* a message lists this many dependencies or further symbols */
};

/* Returns the entry in `process` of a dependency that was loaded before this load, or NULL. */
static const struct loaded_file *loaded_earlier(const struct closure_file *file,
                                                const struct process_info *process)
{
    return file->state == CLOSURE_MAPPED ? process_info_find(process, file->path) : NULL;
}

void diagnose_add_origin(struct text *message, const struct closure *closure,
                         const struct closure_file *file, const struct process_info *process)
{
    const struct loaded_file *loaded = loaded_earlier(file, process);
    AUTO_FREE char *directory = file->found_as ? path_directory(file->found_as) : NULL;
    if (loaded) {
        text_add(message, " (it ");
        finding_add_history(message, loaded);
        text_add(message, ")");
    } else if (process && directory && is_in_list(directory, process->library_path, ":")) {
        text_addf(message, " (found for %s through LD_LIBRARY_PATH)",
                  path_name(closure->files[file->parent < 0 ? 0 : file->parent].path));
    }
}

bool diagnose_add_other_copy(struct text *message, const struct missing_symbol *missing,
                             const struct process_info *process)
{
    const struct closure_file *in_use;
    AUTO_FREE char *copy = symbol_search_disk(missing, process, &in_use);
    if (!copy)
        return false;
    if (missing->name) {
        text_addf(message, ", which no loaded library defines; the %s in use is %s",
                  path_name(in_use->name), in_use->path);
        diagnose_add_origin(message, missing->closure, in_use, process);
    }
    text_addf(message, "; the copy %s has it, but the linker did not choose that copy" FIX, copy);
    finding_add_preload(message, copy);
    return true;
}

static void add_local_definition(struct text *message, const char *path,
                                 const struct process_info *process)
{
    const struct loaded_file *loaded = process_info_find(process, path);
    text_addf(message, ", which %s defines, but not for other libraries: it ", path);
    if (loaded)
        finding_add_history(message, loaded);
    text_addf(message, "%swith RTLD_LOCAL, as Java loads every library" FIX,
              loaded ? ", " : "was loaded ");
    finding_add_preload(message, path);
}

static void add_difference(struct text *message, const char *wanted,
                           const struct closest_symbol *closest, const char *importer)
{
    static const char abis[][56] = {
        [CXX_ABI_UNMARKED] = "the old std::string ABI (-D_GLIBCXX_USE_CXX11_ABI=0)",
        [CXX_ABI_CXX11] = "the C++11 std::string ABI (-D_GLIBCXX_USE_CXX11_ABI=1)",
        [CXX_ABI_LIBCXX] = "LLVM's libc++ (-stdlib=libc++)",
    };
    const char *name = closest->name;
    bool wants_cxx = starts_with(wanted, "_Z");
    text_addf(message, ", which %s has only ", closest->path);
    if (closest->difference == DIFFERS_IN_VERSION)
        text_addf(message, "in version %s" FIX "use the release that %s was built against", name,
                  importer);
    else if (closest->difference == DIFFERS_IN_ABI)
        text_addf(message, "for %s, as %s, while %s is built for %s" FIX "build both the same way",
                  abis[cxx_abi_of(name)], name, importer, abis[cxx_abi_of(wanted)]);
    else if (closest->difference == DIFFERS_IN_LANGUAGE)
        text_addf(message, "with %s linkage, as %s" FIX "declare it extern \"C\" where C++ %s it",
                  wants_cxx ? "C" : "C++", name, wants_cxx ? "calls" : "defines");
    else if (closest->difference == DIFFERS_IN_VISIBILITY)
        text_add(message, "as a hidden or static symbol" FIX "export it");
    else
        text_addf(message,
                  "with other parameters, as %s, so the two are of different versions" FIX
                  "use the release that %s was built against",
                  name, importer);
}

/* Lists the importer's dependencies, except the C and C++ runtimes. Returns whether it has any. */
static bool add_dependencies(struct text *message, const struct missing_symbol *missing,
                             const struct process_info *process)
{
    static const char runtime[] = "libm libdl libpthread librt libutil libgcc_s libstdc++";
    const struct elf_file *elf = missing->importer ? missing->importer->elf : NULL;
    size_t count = 0;
    for (size_t i = 0; elf && i < elf->dependency_count; i++) {
        const char *name = elf->dependencies[i].name;
        const struct closure_file *file = symbol_search_provider(missing->closure, name);
        AUTO_FREE char *stem = strndup(name, strcspn(name, "."));
        if (!file || !stem || symbol_search_is_libc(name) || is_in_list(stem, runtime, " ") ||
            ++count > MAX_LISTED)
            continue;
        text_addf(message, "%s%s", count == 1 ? "; it gets its dependencies from " : ", ",
                  file->path);
        diagnose_add_origin(message, missing->closure, file, process);
    }
    if (count > MAX_LISTED)
        text_addf(message, " and %zu more", count - MAX_LISTED);
    return count > 0;
}

static void add_no_definition(struct finding *found, const struct missing_symbol *missing,
                              const char *importer, const struct process_info *process)
{
    struct text *message = &found->message;
    AUTO_FREE char *exporter = symbol_search_disk(missing, process, NULL);
    if (!exporter) {
        finding_note_sought(found, "symbol", missing->name);
        finding_note_sought(found, "symbol_version", missing->version);
    }
    text_add(message, ", which no loaded library defines");
    bool has_dependencies = add_dependencies(message, missing, process);
    if (exporter)
        text_addf(message, "; %s defines it, but %s is not linked against that library" FIX,
                  exporter, importer);
    if (exporter && ends_with(exporter, "/libstdc++.so.6")) {
        text_add(message, "link it with g++, or with -lstdc++");
    } else if (exporter) {
        finding_add_preload(message, exporter);
    } else if (has_dependencies) {
        text_addf(message,
                  FIX "use the release of each that %s was built against, or link it against the "
                      "library that has the definition",
                  importer);
    } else {
        text_add(message, FIX "link it against the library that has the definition (-Wl,-z,defs "
                              "finds such gaps at build time)");
    }
}

static void add_symbol_name(struct text *message, const char *name, const char *version)
{
    AUTO_TEXT struct text demangled = {0};
    text_addf(message, "%s%s%s", name, version ? "@" : "", version ? version : "");
    if (cxx_read_name(name, &demangled))
        text_addf(message, " (in C++, %s)", demangled.data);
}

/* Adds the symbol's name, the closest definition that exists, and the remedy. */
static void add_missing_symbol(struct finding *found, const struct missing_symbol *missing,
                               const struct process_info *process)
{
    struct text *message = &found->message;
    add_symbol_name(message, missing->name, missing->version);
    if (diagnose_add_other_copy(message, missing, process))
        return;
    const char *importer = missing->importer ? path_name(missing->importer->path) : "the library";
    struct closest_symbol closest = symbol_search_closest(missing, process);
    if (closest.difference == DIFFERS_WHOLLY)
        add_no_definition(found, missing, importer, process);
    else if (closest.difference == DIFFERS_IN_SCOPE)
        add_local_definition(message, closest.path, process);
    else
        add_difference(message, missing->name, &closest, importer);
    free(closest.name);
}

struct finding diagnose_reported_symbol(const struct closure *closure, const char *error,
                                        const struct process_info *process)
{
    AUTO_FREE char *name = linker_error_symbol(error);
    if (!name)
        return NO_FINDING;
    const struct closure_file *file = linker_error_file(closure, error);
    /* musl accepts libc.so.6 as its own name, so a library for glibc fails only on its symbols. */
    if (file)
        RETURN_IF_FOUND(finding_with_chain(diagnose_wrong_libc(file), closure, file));
    AUTO_FREE char *version = linker_error_after(error, ", version ", "");
    struct finding found =
        failure_of("undefined_symbol", "%s uses ", file ? file->path : "the library");
    add_missing_symbol(&found, &(struct missing_symbol){closure, file, name, version}, process);
    return finding_with_chain(found, closure, file);
}

struct import_check {
    struct symbol_scope scope;
    bool lazy;    /* check the lazily bound imports, or else those that are bound at once */
    size_t count; /* imports that `scope` lacks */
    char *first_name, *first_version;
    struct text others;
};

static bool check_import(void *context, const struct elf_symbol *symbol)
{
    struct import_check *check = context;
    if (symbol->weak || symbol->lazy != check->lazy ||
        check->scope.defines(check->scope.context, symbol->name, symbol->version))
        return true;
    if (++check->count == 1) {
        check->first_name = strdup(symbol->name);
        check->first_version = symbol->version ? strdup(symbol->version) : NULL;
    } else if (check->count <= 1 + MAX_LISTED) {
        text_add(&check->others, check->count == 2 ? "" : ", ");
        add_symbol_name(&check->others, symbol->name, symbol->version);
    }
    return true;
}

static struct finding check_imports(const struct closure *closure, const struct closure_file *file,
                                    struct import_check check, const struct process_info *process)
{
    if (file->state != CLOSURE_NEW || !file->elf || file->system ||
        (check.lazy && !elf_binds_lazily(file->elf)))
        return NO_FINDING;
    AUTO_CLOSE int fd = closure_open(file);
    if (fd >= 0)
        elf_walk_symbols(file->elf, fd, ELF_UNDEFINED, check_import, &check);
    if (check.count == 0)
        return NO_FINDING;
    AUTO_FREE char *name = check.first_name;
    AUTO_FREE char *version = check.first_version;
    AUTO_TEXT struct text others = check.others;
    if (!check.lazy)
        RETURN_IF_FOUND(diagnose_wrong_libc(file));
    struct finding found = check.lazy
                               ? warning_of(file->path, "unresolved_symbol",
                                            "%s will end the process when it calls ", file->path)
                               : failure_of("undefined_symbol", "%s uses ", file->path);
    add_missing_symbol(&found,
                       &(struct missing_symbol){closure, file, name ? name : "a symbol", version},
                       process);
    if (check.count > 1 + MAX_LISTED)
        text_addf(&others, " and %zu more", check.count - 1 - MAX_LISTED);
    if (check.count > 1)
        finding_add_evidence(&found.message, "it also lacks %s", text_string(&others));
    return found;
}

void diagnose_unresolved(const struct closure *closure, struct symbol_scope scope,
                         const struct process_info *process, struct finding_sink sink)
{
    EACH_FILE (file, closure)
        finding_send(sink, check_imports(closure, file, (struct import_check){scope, .lazy = true},
                                         process));
}

struct finding diagnose_undefined(const struct closure *closure, struct symbol_scope scope,
                                  const struct process_info *process)
{
    EACH_FILE (file, closure)
        RETURN_IF_FOUND(check_imports(closure, file, (struct import_check){scope}, process));
    return NO_FINDING;
}
