/* Explains undefined symbols, which fail the load or end the process at the first call. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/internal.h"
#include "lib/evidence/linker_error.h"
#include "lib/formats/cxx_names.h"

enum {
    MAX_LISTED = 4,          /* a message lists this many dependencies or further symbols */
    MAX_UNEXPORTED = 200000, /* hidden and static symbols to read, in all files together */
};

/* How a definition differs from the missing symbol, closest first. */
enum difference {
    DIFFERS_IN_SCOPE, /* the definition matches, but its library was loaded with RTLD_LOCAL */
    DIFFERS_IN_VERSION,
    DIFFERS_IN_ABI,
    DIFFERS_IN_LANGUAGE,
    DIFFERS_IN_VISIBILITY,
    DIFFERS_IN_PARAMETERS,
    DIFFERS_WHOLLY,
};

/* A search for the definition that is most like a missing symbol. */
struct comparison {
    const struct missing_symbol *missing;
    const struct process_info *process;
    const char *cxx_name;  /* the missing symbol demangled; NULL if it is a C symbol */
    struct text demangled; /* scratch space for the symbol being compared */
    const char *path;      /* the library being read */
    bool in_closure;       /* the library being read is part of the failed load */
    long unexported_count;
    enum difference difference; /* of the closest definition so far */
    struct text description;    /* of that definition, with the remedy */
};

#define MATCHING_RELEASE "use the release that %s was built against"
#define OLD_ABI "the old std::string ABI (-D_GLIBCXX_USE_CXX11_ABI=0)"

/* Names the ABI of the standard library's types in a symbol. The old ABI leaves no mark. */
static const char *abi_of(const char *symbol)
{
    if (strstr(symbol, "7__cxx11") || strstr(symbol, "B5cxx11"))
        return "the C++11 std::string ABI (-D_GLIBCXX_USE_CXX11_ABI=1)";
    return strstr(symbol, "St3__1") ? "LLVM's libc++ (-stdlib=libc++)" : OLD_ABI;
}

/* The old ABI has no tag for return types, and mangles std::string as "Ss" and std:: as "St". */
static bool differ_in_abi(const char *one, const char *other)
{
    const char *plain = equals(abi_of(one), OLD_ABI) ? one : other;
    return !equals(abi_of(one), abi_of(other)) &&
           (strstr(one, "B5cxx11") || strstr(other, "B5cxx11") || strstr(plain, "Ss") ||
            strstr(plain, "St") || strstr(plain, "Sb"));
}

static enum difference difference_of(struct comparison *state, const struct elf_symbol *symbol)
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
    return differ_in_abi(symbol->name, missing->name) ? DIFFERS_IN_ABI : DIFFERS_IN_PARAMETERS;
}

static const char *importer_of(const struct missing_symbol *missing)
{
    return missing->importer ? path_name(missing->importer->path) : "the library";
}

static void add_local_definition(struct text *message, const char *path,
                                 const struct process_info *process)
{
    const struct loaded_file *loaded = process_info_find(process, path);
    text_add(message, "defines, but not for other libraries: it ");
    if (loaded)
        finding_add_history(message, loaded);
    text_addf(message, "%swith RTLD_LOCAL, as Java loads every library" FIX,
              loaded ? ", " : "was loaded ");
    finding_add_preload(message, path);
}

static void describe_if_closer(struct comparison *state, enum difference difference,
                               const struct elf_symbol *symbol)
{
    if (difference >= state->difference)
        return;
    state->difference = difference;
    struct text *out = &state->description;
    const char *name = symbol->name, *wanted = state->missing->name;
    const char *importer = importer_of(state->missing);
    bool wants_cxx = starts_with(wanted, "_Z");
    text_clear(out);
    text_addf(out, ", which %s %s", state->path, difference == DIFFERS_IN_SCOPE ? "" : "has only ");
    if (difference == DIFFERS_IN_SCOPE)
        add_local_definition(out, state->path, state->process);
    else if (difference == DIFFERS_IN_VERSION)
        text_addf(out, "in version %s" FIX MATCHING_RELEASE, symbol->version, importer);
    else if (difference == DIFFERS_IN_ABI)
        text_addf(out, "for %s, as %s, while %s is built for %s" FIX "build both the same way",
                  abi_of(name), name, importer, abi_of(wanted));
    else if (difference == DIFFERS_IN_LANGUAGE)
        text_addf(out, "with %s linkage, as %s" FIX "declare it extern \"C\" where C++ %s it",
                  wants_cxx ? "C" : "C++", name, wants_cxx ? "calls" : "defines");
    else if (difference == DIFFERS_IN_VISIBILITY)
        text_add(out, "as a hidden or static symbol" FIX "export it");
    else
        text_addf(out,
                  "with other parameters, as %s, so the two are of different versions" FIX
                      MATCHING_RELEASE,
                  name, importer);
}

static bool compare_export(void *context, const struct elf_symbol *symbol)
{
    describe_if_closer(context, difference_of(context, symbol), symbol);
    return true;
}

static bool compare_unexported(void *context, const struct elf_symbol *symbol)
{
    struct comparison *state = context;
    if (equals(symbol->name, state->missing->name))
        describe_if_closer(state, DIFFERS_IN_VISIBILITY, symbol);
    return ++state->unexported_count < MAX_UNEXPORTED;
}

/* Describes the closest definition in the closure and the loaded libraries. May be empty. */
static struct text describe_closest(const struct missing_symbol *missing,
                                    const struct process_info *process)
{
    AUTO_TEXT struct text cxx_name = {0};
    struct comparison state = {missing, process,
                               cxx_read_name(missing->name, &cxx_name) ? cxx_name.data : NULL,
                               .in_closure = true, .difference = DIFFERS_WHOLLY};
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
    return state.description;
}

void diagnose_add_origin(struct text *message, const struct closure *closure,
                         const struct closure_file *file, const struct process_info *process)
{
    const struct loaded_file *loaded =
        file->state == CLOSURE_MAPPED ? process_info_find(process, file->path) : NULL;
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
                              const struct process_info *process)
{
    struct text *message = &found->message;
    const char *importer = importer_of(missing);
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
    AUTO_TEXT struct text closest = describe_closest(missing, process);
    if (closest.length > 0 && !closest.failed)
        text_add(message, closest.data);
    else
        add_no_definition(found, missing, process);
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
