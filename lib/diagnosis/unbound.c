/* The nearest that the process has to a native method that the VM could not bind. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/faults.h"
#include "lib/diagnosis/method_match.h"
#include "lib/formats/library_names.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/resolver.h"

enum {
    MAX_LISTED = 3,
    FILE_COST = 15, /* in entries */
    SYMBOLS_TO_AN_ENTRY = 8,
};

struct hunt {
    const struct unbound_method *method;
    const struct surroundings *around;
    struct method_matcher matcher;
    struct crawl *crawl;
    const struct loaded_file *file; /* in hand */
    bool exported;                  /* are the symbols in hand */
    unsigned long symbols;

    enum method_match best;
    const struct loaded_file *best_file;
    bool best_exported;
    struct text best_symbol;
    char *unloaded; /* a file that has it, and is not loaded */
};

static bool is_own(const struct hunt *hunt, const struct loaded_file *file)
{
    return equals(file->owner, hunt->method->loader);
}

/* Of equal matches, one that is exported beats one that is not, and then the loader's own wins. */
static unsigned merit_of(const struct hunt *hunt, const struct loaded_file *file, bool exported)
{
    return 4 * exported + 2 * is_own(hunt, file) + (file->owner != NULL);
}

static bool consider_symbol(void *context, const struct elf_symbol *symbol)
{
    struct hunt *hunt = context;
    enum method_match match = method_match(&hunt->matcher, symbol->name);
    enum method_match loosest = hunt->file->is_builtin     ? METHOD_OVERLOAD
                                : is_own(hunt, hunt->file) ? METHOD_STRANGER
                                                           : METHOD_PACKAGE;
    if (match <= loosest &&
        (match < hunt->best ||
         (match == hunt->best && merit_of(hunt, hunt->file, hunt->exported) >
                                     merit_of(hunt, hunt->best_file, hunt->best_exported)))) {
        hunt->best = match;
        hunt->best_file = hunt->file;
        hunt->best_exported = hunt->exported;
        text_clear(&hunt->best_symbol);
        text_add(&hunt->best_symbol, symbol->name);
    }
    return hunt->exported || ++hunt->symbols % SYMBOLS_TO_AN_ENTRY || crawl_spend(hunt->crawl, 1);
}

static void consider_unexported(struct hunt *hunt)
{
    AUTO_CANDIDATE struct candidate opened = NO_CANDIDATE;
    if (!hunt->file->owner || hunt->file->is_builtin || !crawl_spend(hunt->crawl, FILE_COST) ||
        !candidate_glance(hunt->file->path, &opened))
        return;
    AUTO_ELF struct elf_file *elf = elf_read(opened.fd, 0, opened.size);
    if (elf)
        elf_walk_unexported(elf, opened.fd, consider_symbol, hunt);
}

/* The system's own directories have thousands of libraries, and hardly one for JNI. */
static bool consider_unloaded(void *context, const struct crawl_file *file)
{
    struct hunt *hunt = context;
    if (!ends_with(file->name, ".so"))
        return true;
    EACH_STRING (directory, resolver_system_directories())
        if (equals(directory, file->directory) && !strstr(file->name, "jni") &&
            !strstr(file->name, "java"))
            return true;
    AUTO_FREE char *path = path_join(file->directory, file->name);
    if (path && crawl_spend(hunt->crawl, FILE_COST) &&
        faults_file_exports(path, hunt->matcher.symbol, NULL))
        hunt->unloaded = strdup(path);
    return !hunt->unloaded;
}

static void search(struct hunt *hunt)
{
    hunt->exported = true;
    EACH_LOADED (file, hunt->around) {
        hunt->file = file;
        hunt->around->walk_exports(file, consider_symbol, hunt);
    }
    if (hunt->best <= METHOD_CASE)
        return;
    AUTO_CRAWL struct crawl crawl = crawl_begin(CRAWL_FULL, NULL);
    hunt->crawl = &crawl;
    hunt->exported = false;
    EACH_LOADED (file, hunt->around) {
        hunt->file = file;
        consider_unexported(hunt);
    }
    if (hunt->best > METHOD_CASE) {
        crawl_add_nearby(&crawl, NULL, hunt->around);
        crawl_run(&crawl, consider_unloaded, hunt);
    }
    hunt->crawl = NULL;
}

static const char *source_of(const struct hunt *hunt)
{
    return hunt->method->source ? hunt->method->source : "the class's JAR";
}

static void add_near(struct text *message, const struct hunt *hunt)
{
    method_add_difference(message, &hunt->matcher,
                          &(struct method_near){hunt->best, text_string(&hunt->best_symbol),
                                                hunt->best_exported, hunt->best_file->path},
                          source_of(hunt));
}

static void add_exact(struct text *message, const struct hunt *hunt)
{
    const struct loaded_file *file = hunt->best_file;
    const char *symbol = hunt->matcher.symbol;
    if (hunt->matcher.mangled || !hunt->best_exported ||
        (is_own(hunt, file) && hunt->best == METHOD_OVERLOAD))
        add_near(message, hunt);
    else if (!file->owner && equals(hunt->method->failed_load, file->path))
        text_addf(message,
                  "%s is exported, but this loader's load of %s failed earlier; mend that failure",
                  symbol, file->path);
    else if (!file->owner)
        text_addf(message,
                  "%s exports %s, but no class loader has loaded it; call System.loadLibrary from "
                  "the class that declares the method",
                  file->path, symbol);
    else if (!is_own(hunt, file))
        text_addf(message,
                  "%s exports %s, but belongs to loader %s, and the VM searches only the libraries "
                  "of the class's own loader; load the library from the class that declares the "
                  "method",
                  file->path, symbol, file->owner);
    else
        text_addf(message, "%s has it, but is still being loaded; call it after the load",
                  file->path);
}

static void add_unloaded(struct text *message, const struct hunt *hunt)
{
    text_addf(message, "%s exports %s, but ", hunt->unloaded, hunt->matcher.symbol);
    EACH_LOADED (file, hunt->around) {
        if (equals(path_name(file->path), path_name(hunt->unloaded)) ||
            (file == hunt->best_file && hunt->best <= METHOD_SIBLING)) {
            text_addf(message,
                      "%s was loaded instead, and is %s; load the other by its path, or %s",
                      file->path,
                      file->is_builtin ? "the VM's own" : "of a different version than the JAR",
                      file->is_builtin ? "give it another name" : "remove this one");
            return;
        }
    }
    text_add(message, "was never loaded; call System.loadLibrary first, from this class");
}

static void add_nothing(struct text *message, const struct hunt *hunt)
{
    size_t count = 0;
    const char *registered = NULL;
    text_addf(message, "no loaded library exports %s or anything like it", hunt->matcher.symbol);
    EACH_LOADED (file, hunt->around) {
        if (is_own(hunt, file) && ++count <= MAX_LISTED)
            text_addf(message, "%s%s", count == 1 ? "; this loader has loaded " : ", ", file->path);
        registered = is_own(hunt, file) && file->registered ? file->registered : registered;
    }
    if (count > MAX_LISTED)
        text_addf(message, " and %zu more", count - MAX_LISTED);
    if (count == 0)
        text_add(message, "; this loader has loaded no library, so call System.loadLibrary first");
    else if (registered)
        text_addf(message,
                  ", whose JNI_OnLoad registered methods for other classes only, such as %.*s",
                  (int)strcspn(registered, " "), registered);
    else if (hunt->best == METHOD_STRANGER)
        text_addf(message, ", with functions for other classes only, such as %s",
                  hunt->matcher.their_class.data);
    else
        text_add(message, ", with no Java_ function to be seen (a stripped file shows no hidden "
                          "ones), and no JNI_OnLoad registered this method");
}

/* The library that registered methods for a class of this name: the loader's own for choice. */
static const struct loaded_file *find_registrar(const struct hunt *hunt)
{
    const struct loaded_file *found = NULL;
    EACH_LOADED (file, hunt->around)
        if (is_among(hunt->method->class_name, file->registered, " ") &&
            (!found || is_own(hunt, file)))
            found = file;
    return found;
}

static void add_registrar(struct text *message, const struct hunt *hunt,
                          const struct loaded_file *file)
{
    text_addf(message, "JNI_OnLoad of %s registered ", file->path);
    if (is_own(hunt, file))
        text_addf(message,
                  "other methods of this class, but not this one, so it and %s are of different "
                  "versions; use a JAR and a library of one release",
                  source_of(hunt));
    else
        text_addf(message,
                  "methods for the class of this name that loader %s sees; load the library from "
                  "the class that declares the method",
                  file->owner);
}

static bool is_alike(const char *path, const char *other)
{
    return library_likeness(path_name(path), path_name(other)) != LIKE_NOT;
}

/* Not if that load was a probe that another made good, or the evidence points elsewhere. */
static bool blames_failure(const struct hunt *hunt)
{
    const char *failed = hunt->method->failed_load;
    if (!failed || hunt->best < METHOD_STRANGER)
        return false;
    EACH_LOADED (file, hunt->around)
        if (is_own(hunt, file) && is_alike(failed, file->path))
            return false;
    return !hunt->unloaded || is_alike(failed, hunt->unloaded);
}

static void explain(struct text *message, const struct hunt *hunt)
{
    const struct unbound_method *method = hunt->method;
    const struct loaded_file *registrar = find_registrar(hunt);
    if (hunt->best_file && hunt->best <= METHOD_OVERLOAD)
        add_exact(message, hunt);
    else if (method->unregistered && hunt->best > METHOD_CASE)
        text_addf(message, "JNI_OnLoad failed to register it: %s", method->unregistered);
    else if (registrar && hunt->best > METHOD_SIBLING)
        add_registrar(message, hunt, registrar);
    else if (blames_failure(hunt))
        text_addf(message,
                  "no loaded library exports %s, and this loader's load of %s failed earlier; if "
                  "that has the method, mend that failure",
                  hunt->matcher.symbol, method->failed_load);
    else if (hunt->unloaded)
        add_unloaded(message, hunt);
    else if (hunt->best_file && hunt->best < METHOD_STRANGER)
        add_near(message, hunt);
    else
        add_nothing(message, hunt);
}

struct finding diagnose_unbound(const struct unbound_method *method,
                                const struct surroundings *around)
{
    struct finding found =
        warning_of(NULL, "unbound_method",
                   "native method %s.%s (loader %s) is not bound: ", method->class_name,
                   method->method, method->loader);
    AUTO_FREE char *symbol = jni_symbol(method->class_name, method->method);
    struct hunt hunt = {
        method, around, {method->class_name, method->method, symbol}, .best = METHOD_NONE};
    if (symbol)
        search(&hunt);
    /* Matching it again brings back what was read from it. */
    if (hunt.best_file && method_match(&hunt.matcher, text_string(&hunt.best_symbol)) != hunt.best)
        hunt.best = METHOD_NONE;
    if (symbol)
        explain(&found.message, &hunt);
    if (hunt.best_file && hunt.best <= METHOD_OVERLOAD && hunt.best_file->owner)
        found.path = hunt.best_file->path;
    method_matcher_free(&hunt.matcher);
    text_free(&hunt.best_symbol);
    free(hunt.unloaded);
    return found;
}
