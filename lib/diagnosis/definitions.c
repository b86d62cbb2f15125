/* What there is in place of a symbol that the linker cannot bind. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/diagnosis/faults.h"
#include "lib/formats/cxx_names.h"

enum {
    MAX_LISTED = 4,
    MAX_UNEXPORTED = 200000, /* symbols read, in all files */
};

/* From the closest down. */
enum difference {
    DIFFERS_IN_SCOPE,
    DIFFERS_IN_VERSION,
    DIFFERS_IN_ABI,
    DIFFERS_IN_LANGUAGE,
    DIFFERS_IN_VISIBILITY,
    DIFFERS_IN_PARAMETERS,
    DIFFERS_WHOLLY,
};

struct hunt {
    const struct missing_symbol *missing;
    struct text cxx_name, other_name; /* the first is empty for a symbol of C */
    const char *path;                 /* of the file in hand */
    bool is_dependency;
    long unexported;

    enum difference best;
    const char *best_path;
    struct text best_symbol; /* or its version */
};

static enum difference difference_of(struct hunt *hunt, const struct elf_symbol *symbol)
{
    const struct missing_symbol *missing = hunt->missing;
    if (equals(symbol->name, missing->name)) {
        if (missing->version && symbol->version && !equals(symbol->version, missing->version))
            return DIFFERS_IN_VERSION;
        return symbol->hidden ? DIFFERS_WHOLLY : DIFFERS_IN_SCOPE;
    }
    bool wants_cxx = hunt->cxx_name.length > 0;
    if (wants_cxx && equals(symbol->name, hunt->cxx_name.data))
        return DIFFERS_IN_LANGUAGE;
    if (!hunt->is_dependency || !cxx_read_name(symbol->name, &hunt->other_name) ||
        !equals(hunt->other_name.data, wants_cxx ? hunt->cxx_name.data : missing->name))
        return DIFFERS_WHOLLY;
    if (!wants_cxx)
        return DIFFERS_IN_LANGUAGE;
    return cxx_abi_of(symbol->name) != cxx_abi_of(missing->name) &&
                   cxx_may_differ_in_abi(symbol->name, missing->name)
               ? DIFFERS_IN_ABI
               : DIFFERS_IN_PARAMETERS;
}

static void keep_if_closer(struct hunt *hunt, enum difference difference, const char *symbol)
{
    if (difference >= hunt->best)
        return;
    hunt->best = difference;
    hunt->best_path = hunt->path;
    text_clear(&hunt->best_symbol);
    text_add(&hunt->best_symbol, symbol);
}

static bool consider_export(void *context, const struct elf_symbol *symbol)
{
    enum difference difference = difference_of(context, symbol);
    keep_if_closer(context, difference,
                   difference == DIFFERS_IN_VERSION ? symbol->version : symbol->name);
    return true;
}

static bool consider_unexported(void *context, const struct elf_symbol *symbol)
{
    struct hunt *hunt = context;
    if (equals(symbol->name, hunt->missing->name))
        keep_if_closer(hunt, DIFFERS_IN_VISIBILITY, symbol->name);
    return ++hunt->unexported < MAX_UNEXPORTED;
}

static void consider_closure(struct hunt *hunt)
{
    hunt->is_dependency = true;
    EACH_FILE (file, hunt->missing->closure) {
        AUTO_CLOSE int fd = file->state == CLOSURE_NEW ? closure_open(file) : -1;
        hunt->path = file->path;
        if (fd >= 0 && elf_walk_symbols(file->elf, fd, ELF_DEFINED, consider_export, hunt))
            elf_walk_unexported(file->elf, fd, consider_unexported, hunt);
    }
}

static void consider_loaded(struct hunt *hunt, const struct surroundings *around)
{
    EACH_LOADED (loaded, around) {
        hunt->path = loaded->path;
        hunt->is_dependency = false;
        EACH_FILE (file, hunt->missing->closure)
            hunt->is_dependency |= equals(file->path, loaded->path);
        around->walk_exports(loaded, consider_export, hunt);
    }
}

static void add_local(struct text *message, const struct hunt *hunt, const char *user,
                      const struct surroundings *around)
{
    const struct loaded_file *loaded = faults_loaded_as(hunt->best_path, around);
    text_addf(message, ", which %s defines but keeps to itself: it ", hunt->best_path);
    if (loaded)
        faults_add_history(message, loaded);
    text_addf(message, "%swith RTLD_LOCAL, as Java loads every library; link %s against it, or ",
              loaded ? ", " : "was loaded ", user);
    finding_add_preload(message, hunt->best_path);
}

static void add_difference(struct text *message, const struct hunt *hunt, const char *user)
{
    static const char abis[][56] = {
        [CXX_ABI_UNMARKED] = "the old std::string ABI (-D_GLIBCXX_USE_CXX11_ABI=0)",
        [CXX_ABI_CXX11] = "the C++11 std::string ABI (-D_GLIBCXX_USE_CXX11_ABI=1)",
        [CXX_ABI_LIBCXX] = "LLVM's libc++ (-stdlib=libc++)",
    };
    const char *symbol = text_string(&hunt->best_symbol);
    text_addf(message, ", which %s has only ", hunt->best_path);
    switch (hunt->best) {
    case DIFFERS_IN_VERSION:
        text_addf(message, "in version %s; use the build of it that %s was linked against", symbol,
                  user);
        break;
    case DIFFERS_IN_ABI:
        text_addf(message, "for %s, as %s, while %s is built for %s; build both the same way",
                  abis[cxx_abi_of(symbol)], symbol, user, abis[cxx_abi_of(hunt->missing->name)]);
        break;
    case DIFFERS_IN_LANGUAGE:
        text_addf(message, "with %s linkage, as %s; declare it extern \"C\" where C++ %s it",
                  hunt->cxx_name.length > 0 ? "C" : "C++", symbol,
                  hunt->cxx_name.length > 0 ? "calls" : "defines");
        break;
    case DIFFERS_IN_VISIBILITY:
        text_add(message, "as a hidden or static symbol; export it");
        break;
    default:
        text_addf(message,
                  "with other parameters, as %s, so the two are of different versions; use the "
                  "release that %s was built against",
                  symbol, user);
    }
}

/* The libraries that might have been meant to have it. Returns how many there are. */
static size_t add_dependencies(struct text *message, const struct missing_symbol *missing,
                               const struct surroundings *around)
{
    static const char runtime[] = "libm libdl libpthread librt libutil libgcc_s libstdc++";
    const struct elf_file *elf = missing->user ? missing->user->elf : NULL;
    size_t count = 0;
    for (size_t i = 0; elf && i < elf->dependency_count; i++) {
        const char *name = elf->dependencies[i].name;
        const struct closure_file *file = faults_provider(missing->closure, name);
        AUTO_FREE char *stem = strndup(name, strcspn(name, "."));
        if (!file || !stem || faults_names_libc(name) || is_among(stem, runtime, " ") ||
            ++count > MAX_LISTED)
            continue;
        text_addf(message, "%s%s", count == 1 ? "; it gets its dependencies from " : ", ",
                  file->path);
        faults_add_origin(message, missing->closure, file, around);
    }
    if (count > MAX_LISTED)
        text_addf(message, " and %zu more", count - MAX_LISTED);
    return count;
}

static void add_absence(struct text *message, const struct missing_symbol *missing,
                        const char *user, const struct surroundings *around)
{
    AUTO_FREE char *exporter = around ? faults_find_exporter(missing, around) : NULL;
    bool has_dependencies = add_dependencies(message, missing, around) > 0;
    if (exporter && ends_with(exporter, "/libstdc++.so.6"))
        text_addf(message,
                  "; it is part of the C++ runtime, %s, and %s is not linked against that; link it "
                  "with g++, or -lstdc++",
                  exporter, user);
    else if (exporter) {
        text_addf(message, "; %s defines it, and %s is not linked against that; link it so, or ",
                  exporter, user);
        finding_add_preload(message, exporter);
    } else if (has_dependencies)
        text_addf(message,
                  "; use the release of each that %s was built against, or link it against the "
                  "library that has the definition",
                  user);
    else
        text_add(message, "; link it against the library that has the definition (-Wl,-z,defs "
                          "finds such gaps at build time)");
}

void faults_add_definition(struct text *message, const struct missing_symbol *missing,
                           const struct surroundings *around)
{
    const char *user = missing->user ? path_name(missing->user->path) : "the library";
    struct hunt hunt = {missing, .best = DIFFERS_WHOLLY};
    if (!cxx_read_name(missing->name, &hunt.cxx_name))
        text_clear(&hunt.cxx_name);
    if (around) {
        consider_closure(&hunt);
        consider_loaded(&hunt, around);
    }
    AUTO_TEXT struct text copy = {0};
    bool has_copy = faults_add_other_copy(&copy, missing, around);
    if (has_copy || hunt.best == DIFFERS_WHOLLY)
        text_add(message, ", which no loaded library defines");
    if (has_copy)
        text_add(message, text_string(&copy));
    else if (hunt.best == DIFFERS_WHOLLY)
        add_absence(message, missing, user, around);
    else if (hunt.best == DIFFERS_IN_SCOPE)
        add_local(message, &hunt, user, around);
    else
        add_difference(message, &hunt, user);
    text_free(&hunt.cxx_name);
    text_free(&hunt.other_name);
    text_free(&hunt.best_symbol);
}
