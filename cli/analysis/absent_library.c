#include "cli/analysis/absent_library.h"

#include "cli/analysis/bundled.h"
#include "cli/analysis/loading_code.h"
#include "cli/analysis/other_copies.h"
#include "cli/common/memory.h"
#include "lib/base/path.h"
#include "lib/diagnosis/diagnosis.h"
#include "lib/evidence/method_search.h"
#include "lib/resolver/resolver.h"

/* Adds what a search has found. With no file, that can still be a mistake in the search path. */
static bool add_search_result(struct text *message, const struct missing_file *missing,
                              struct similar_file file, const struct process_info *process)
{
    AUTO_TEXT struct text result = {0};
    bool is_explained = diagnose_add_search_result(&result, missing, &file, process);
    text_add(message, is_explained ? memory_text(&result) : "");
    return is_explained;
}

/* Tries the explanations of a missing file, the surest first. */
static bool add_cause(struct text *message, const struct process_history *history,
                      const struct record *record, const struct missing_file *missing,
                      const struct process_info *process)
{
    struct bundled_library *library = bundled_by_name(history->class_path, missing->name);
    struct similar_file file = similar_file_find(missing, process);
    AUTO_FREE char *path = file.path;
    /* A directory of the class path, such as ".", may also hold the search path's directories. */
    if (library && !library->source->in_archive && path && file.searched)
        library = NULL;
    if (library && bundled_add_obstacle(message, history, record, library))
        return true;
    if (add_search_result(message, missing,
                          !library || similar_file_is_convincing(&file) ? file
                                                                        : (struct similar_file){0},
                          process))
        return true;
    if (library)
        bundled_add_state(message, history, record, library);
    return library || (!path && !record->needed_by && !record->api &&
                       bundled_add_absence(message, history, record));
}

static bool explain_missing_file(struct text *message, const struct process_history *history,
                                 const struct record *record, const struct process_info *process)
{
    struct closure closure = {0};
    struct closure_file deleted = {.parent = -1, .path = (char *)record->needed_by};
    struct missing_file missing = {MISSING_FROM_LINKER_PATH, record->missing,
                                   record->searched ? record->searched : "", &closure};
    if (record->needed_by) {
        resolver_resolve(&(struct resolver_process){0},
                         &(struct resolver_request){record->needed_by}, &closure);
        missing.needed_by =
            closure.count > 0 && closure.files->state == CLOSURE_NEW ? closure.files : &deleted;
        text_addf(message, "%s needs %s, but ", path_name(record->needed_by), record->missing);
    } else if (record->requested && strchr(record->requested, '/')) {
        missing.lookup = MISSING_AT_PATH;
        text_addf(message, ASKS_FOR, record->requested);
    } else {
        missing.lookup = record->by_name ? MISSING_FROM_JAVA_PATH : missing.lookup;
        text_addf(message, ASKS_FOR, record->missing);
    }
    bool is_explained = add_cause(message, history, record, &missing, process);
    closure_free(&closure);
    return is_explained;
}

/* Returns the path of a loaded library that has a name like that of `path`, or NULL. */
static const char *find_namesake(const struct process_history *history, const char *path)
{
    for (size_t i = 0; i < history->library_count; i++)
        if (bundled_likeness(path_name(history->libraries[i]->path), path_name(path)) != LIKE_NOT)
            return history->libraries[i]->path;
    return NULL;
}

static bool was_unpacked(const struct process_history *history,
                         const struct bundled_library *library)
{
    for (size_t i = 0; i < history->library_count; i++)
        if (bundled_origin(history->class_path, history->libraries[i]) == library)
            return true;
    return false;
}

/* Explains a class whose library is not among those that export its function. */
static bool add_library_of_class(struct text *message, const struct process_history *history,
                                 const struct record *record)
{
    struct bundled_library *library = bundled_by_class(history->class_path, record->class);
    if (!library)
        return history->library_count == 0 && bundled_add_absence(message, history, record);
    if (find_namesake(history, library->name) || was_unpacked(history, library))
        return false;
    if (bundled_add_obstacle(message, history, record, library))
        return true;
    /* A library that fits and is on the class path may simply be the wrong one. */
    if (!library->is_off_path && class_path_library_fits(history->class_path, library, NULL))
        return false;
    bundled_add_state(message, history, record, library);
    return true;
}

static bool explain_unbound_method(struct text *message, const struct process_history *history,
                                   const struct record *record, const struct process_info *process)
{
    text_addf(message, "the native method %s.%s needs a library, but ", record->class,
              record->method);
    struct bundled_library *library =
        bundled_by_symbol(history->class_path, record->symbol, record->class);
    AUTO_FILE_SEARCH struct file_search search = file_search_begin(NULL, NULL, process);
    AUTO_FREE char *on_disk = library ? NULL : method_search_disk(&search, record->symbol);
    const char *exporter = library ? library->source->path : on_disk;
    if (!exporter)
        return !record->in_use && add_library_of_class(message, history, record);
    /* The shim has explained a library that was loaded too late, or by another loader. */
    if (library ? was_unpacked(history, library) : process_info_find(process, on_disk) != NULL)
        return false;
    const char *in_use = record->in_use ? record->in_use : find_namesake(history, exporter);
    if (in_use)
        text_addf(message, SHADOWS "; only the second has %s" UNSHADOW, in_use, exporter,
                  record->symbol);
    else if (!library)
        text_addf(message,
                  "%s, which has its function, was never loaded" FIX
                  "load it from this class before the first call",
                  on_disk);
    else if (!bundled_add_obstacle(message, history, record, library))
        bundled_add_state(message, history, record, library);
    return true;
}

bool absent_library_explain(struct text *message, const struct process_history *history,
                            const struct record *record, const struct process_info *process)
{
    if (record->missing)
        return explain_missing_file(message, history, record, process);
    if (record->class && record->method && record->symbol)
        return explain_unbound_method(message, history, record, process);
    if (record->event != EVENT_LINK_ERROR)
        return false;
    text_addf(message, "%s needs a library, but ", record->class);
    return add_library_of_class(message, history, record);
}

/* A JAR may have builds whose names differ too much to be matched, so compare with all of them. */
static bool has_fitting_build(struct class_path *class_path, const struct source *jar)
{
    EACH_BUNDLED (other, class_path)
        if (other->source->container == jar && class_path_library_fits(class_path, other, NULL))
            return true;
    return false;
}

bool absent_library_explain_exit(struct text *message, const struct process_history *history)
{
    struct class_path *class_path = history->class_path;
    EACH_BUNDLED (library, class_path) {
        if (library->is_off_path || !platform_is_linux(&library->platform) ||
            bundled_by_name(class_path, library->name) != library)
            continue;
        text_clear(message);
        text_addf(message, "the program failed, and may have needed a library such as %s, but ",
                  library->name);
        if (bundled_add_obstacle(message, history, history->jvm, library))
            return true;
        if (!has_fitting_build(class_path, library->source->container) &&
            loading_code_read(class_path, NULL, library, NULL).unpacks) {
            bundled_add_state(message, history, history->jvm, library);
            return true;
        }
    }
    return false;
}
