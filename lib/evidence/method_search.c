#include "lib/evidence/method_search.h"

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/evidence/symbol_search.h"
#include "lib/resolver/resolver.h"

enum {
    LOOKUP_COST = 15,     /* charged to the file search for each library that is opened */
    SYMBOLS_PER_COST = 8, /* reading this many symbols costs as much as one directory entry */
};

struct symbol_walk {
    struct method_search *search;
    const struct loaded_file *file;
    struct file_search *budget; /* NULL for exported symbols, which are read from memory */
    unsigned long count;
};

/* Ranks equally close symbols: an exported one wins, then one in a library of the same loader. */
static unsigned rank_of(const struct method_search *search, const struct loaded_file *file,
                        bool exported)
{
    return 4 * exported + 2 * method_search_owns(search, file) + (file->owner != NULL);
}

static bool compare_symbol(void *context, const struct elf_symbol *symbol)
{
    struct symbol_walk *walk = context;
    struct method_search *search = walk->search;
    bool exported = !walk->budget;
    enum method_match match = method_match(&search->matcher, symbol->name);
    /* A library that is unrelated to the class needs a closer match to count as a near miss. */
    enum method_match loosest = walk->file->is_builtin                   ? METHOD_OVERLOAD
                                : method_search_owns(search, walk->file) ? METHOD_UNRELATED
                                                                         : METHOD_PACKAGE;
    if (match <= loosest &&
        (match < search->match ||
         (match == search->match && rank_of(search, walk->file, exported) >
                                        rank_of(search, search->file, search->exported)))) {
        search->match = match;
        search->file = walk->file;
        search->exported = exported;
        text_clear(&search->symbol);
        text_add(&search->symbol, symbol->name);
    }
    return exported || ++walk->count % SYMBOLS_PER_COST || file_search_spend(walk->budget, 1);
}

/* Skips most of a system directory, which has thousands of libraries and hardly any for JNI. */
static bool may_be_jni_library(const struct listed_file *file)
{
    EACH_STRING (directory, resolver_system_directories())
        if (equals(directory, file->directory))
            return strstr(file->name, "jni") || strstr(file->name, "java");
    return true;
}

char *method_search_disk(struct file_search *files, const char *symbol)
{
    for (struct listed_file file; file_search_next(files, &file);) {
        if (!ends_with(file.name, ".so") || !may_be_jni_library(&file))
            continue;
        AUTO_FREE char *path = path_join(file.directory, file.name);
        if (path && file_search_spend(files, LOOKUP_COST) && symbol_search_file(path, symbol, NULL))
            return strdup(path);
    }
    return NULL;
}

/* Searches the hidden symbols of loaded libraries, and then libraries that are not loaded. */
static void search_files(struct method_search *search)
{
    AUTO_FILE_SEARCH struct file_search files = file_search_begin(NULL, NULL, search->process);
    EACH_LOADED (file, search->process)
        if (file->owner && !file->is_builtin && file_search_spend(&files, LOOKUP_COST))
            symbol_search_walk(file->path, false, compare_symbol,
                               &(struct symbol_walk){search, file, &files});
    if (search->match > METHOD_CASE)
        search->unloaded_path = method_search_disk(&files, search->matcher.symbol);
}

void method_search_run(struct method_search *search)
{
    search->match = METHOD_NONE;
    EACH_LOADED (file, search->process)
        search->process->walk_exports(file, compare_symbol, &(struct symbol_walk){search, file});
    if (search->match > METHOD_CASE)
        search_files(search);
    /* The matcher describes the last symbol that it saw, so give it the closest one again. */
    if (search->file &&
        method_match(&search->matcher, text_string(&search->symbol)) != search->match)
        search->match = METHOD_NONE;
}

void method_search_free(struct method_search *search)
{
    method_matcher_free(&search->matcher);
    text_free(&search->symbol);
    free(search->unloaded_path);
}
