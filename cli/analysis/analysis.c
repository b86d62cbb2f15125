#include "cli/analysis/analysis.h"

#include <fcntl.h>
#include <sys/utsname.h>

#include "cli/analysis/bundled.h"
#include "cli/analysis/loading_code.h"
#include "cli/analysis/wide_search.h"
#include "cli/common/memory.h"
#include "lib/base/clock.h"
#include "lib/base/path.h"
#include "lib/diagnosis/diagnosis.h"
#include "lib/evidence/method_search.h"
#include "lib/evidence/symbol_search.h"
#include "lib/formats/library_names.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/resolver.h"

struct problem_analysis {
    struct process_history *history;
    const struct record *record;
    struct process_info process;
    struct text message;
};

void analysis_replace_word(struct text *message, const char *word, const char *replacement)
{
    const char *whole = memory_text(message), *rest = whole;
    struct text result = {0};
    for (const char *at; word[0] && (at = strstr(rest, word)); rest = at + strlen(word)) {
        bool is_word = (at == whole || at[-1] == ' ') && strchr(" ,;:)", at[strlen(word)]);
        text_addf(&result, "%.*s%s", (int)(at - rest), rest, is_word ? replacement : word);
    }
    text_add(&result, rest);
    text_free(message);
    *message = result;
}

static void drop_remedy(struct text *message)
{
    char *remedy = strstr(memory_text(message), FIX);
    if (remedy) {
        *remedy = '\0';
        message->length = (size_t)(remedy - message->data);
    }
}

/* Enters the process's working directory. Returns the previous one, or -1 if it is not here. */
static int enter_process(struct process_history *history, uint64_t deadline)
{
    const struct record *start = history->start, *jvm = history->jvm;
    struct utsname machine;
    if (!start || !start->cwd || uname(&machine) != 0 || !equals(start->host, machine.nodename) ||
        clock_monotonic_ns() > deadline)
        return -1;
    int previous = open(".", O_PATH | O_CLOEXEC);
    if (previous >= 0 && chdir(start->cwd) != 0) {
        close(previous);
        return -1;
    }
    if (previous >= 0 && !history->class_path)
        history->class_path =
            class_path_read(jvm ? jvm->class_path : NULL, jvm ? jvm->module_path : NULL, deadline);
    return previous;
}

static void leave_process(const int *previous)
{
    if (*previous >= 0)
        (void)!fchdir(*previous);
    cleanup_close(previous);
}

#define AUTO_LEAVE __attribute__((cleanup(leave_process)))

/* Searches the disk and the JARs for a missing file, and takes the best explanation. */
static bool explain_missing_file(struct problem_analysis *analysis, struct text *message)
{
    const struct record *record = analysis->record;
    struct process_history *history = analysis->history;
    struct closure closure = {0};
    struct closure_file gone = {
        .parent = -1, .path = (char *)record->needed_by, .elf = &(struct elf_file){0}};
    if (record->needed_by)
        resolver_resolve(&(struct resolver_process){0},
                         &(struct resolver_request){record->needed_by}, &closure);
    bool is_at_path = !record->needed_by && record->requested && strchr(record->requested, '/');
    struct missing_file missing = {
        is_at_path                              ? MISSING_AT_PATH
        : record->by_name && !record->needed_by ? MISSING_FROM_JAVA_PATH
                                                : MISSING_FROM_LINKER_PATH,
        record->missing, record->searched ? record->searched : "", &closure};
    if (record->needed_by) {
        missing.needed_by =
            closure.count > 0 && closure.files->state == CLOSURE_NEW ? closure.files : &gone;
        text_addf(message, "%s needs %s, but ", path_name(record->needed_by), record->missing);
    } else {
        text_addf(message, ASKS_FOR, is_at_path ? record->requested : record->missing);
    }
    struct bundled_library *library = bundled_by_name(history->class_path, record->missing);
    bool is_explained = library && bundled_add_obstacle(message, history, record, library);
    struct similar_file file =
        is_explained ? (struct similar_file){0} : similar_file_find(&missing, &analysis->process);
    if (!is_explained && !similar_file_is_convincing(&file)) {
        class_path_add_neighbours(history->class_path);
        library = bundled_by_name(history->class_path, record->missing);
    }
    if (!is_explained && library && !similar_file_is_convincing(&file)) {
        bundled_add_state(message, history, record, library);
        is_explained = true;
    }
    AUTO_TEXT struct text result = {0};
    if (!is_explained &&
        (is_explained = diagnose_add_search_result(&result, &missing, &file, &analysis->process)))
        text_add(message, memory_text(&result));
    free(file.path);
    closure_free(&closure);
    return is_explained ||
           (!record->needed_by && !record->api && bundled_add_absence(message, history, record));
}

/* Returns a loaded library that is named like `library`, or NULL. */
static const struct record *find_loaded(const struct process_history *history, const char *name)
{
    for (size_t i = 0; i < history->library_count; i++) {
        const char *loaded = path_name(history->libraries[i]->path);
        if (library_similarity(name, loaded) != LIKE_NOT || ends_with(loaded, name))
            return history->libraries[i];
    }
    return NULL;
}

static bool has_loaded(const struct process_history *history, const struct bundled_library *library)
{
    for (size_t i = 0; i < history->library_count; i++)
        if (bundled_origin(history->class_path, history->libraries[i]) == library)
            return true;
    return false;
}

static void add_shadowing(struct text *message, const char *loaded, const char *meant)
{
    text_addf(message, "%s was loaded instead of %s", loaded, meant);
}

#define UNSHADOW FIX "remove the copy that was loaded, or take its directory off the search path"

/* Explains an unbound method, or an error that the application threw, from the library it lacks. */
static bool explain_unloaded_library(struct problem_analysis *analysis, struct text *message)
{
    const struct record *record = analysis->record;
    struct process_history *history = analysis->history;
    struct class_path *class_path = history->class_path;
    if (record->symbol)
        text_addf(message, "the native method %s.%s needs a library, but ", record->class,
                  record->method);
    else
        text_addf(message, "%s needs a library, but ", record->class);
    struct bundled_library *library =
        record->symbol ? bundled_by_symbol(class_path, record->symbol, record->class) : NULL;
    AUTO_FREE char *on_disk = NULL;
    if (record->symbol && !library) {
        AUTO_FILE_SEARCH struct file_search search =
            file_search_begin(NULL, NULL, &analysis->process);
        on_disk = method_search_disk(&search, record->symbol);
    }
    const char *exporter = library ? library->source->path : on_disk;
    const struct record *twin = exporter ? find_loaded(history, path_name(exporter)) : NULL;
    /* A library that was loaded after all, but too late or by another loader, explains nothing. */
    if (library ? has_loaded(history, library)
                : on_disk && process_info_find(&analysis->process, on_disk))
        return false;
    if (exporter && (record->in_use || twin)) {
        add_shadowing(message, record->in_use ? record->in_use : twin->path, exporter);
        text_addf(message, "; only the second has %s" UNSHADOW, record->symbol);
        return true;
    }
    if (on_disk) {
        text_addf(message,
                  "%s, which has its function, was never loaded" FIX
                  "load it from this class before the first call",
                  on_disk);
        return true;
    }
    if (record->in_use)
        return false;
    library = library ? library : bundled_by_class(class_path, record->class);
    if (!library || !class_path_library_fits(class_path, library, NULL)) {
        class_path_add_neighbours(class_path);
        library =
            record->symbol ? bundled_by_symbol(class_path, record->symbol, record->class) : NULL;
        library = library ? library : bundled_by_class(class_path, record->class);
    }
    if (!library)
        return history->library_count == 0 && bundled_add_absence(message, history, record);
    if (find_loaded(history, library->name) || has_loaded(history, library))
        return false;
    if (bundled_add_obstacle(message, history, record, library))
        return true;
    /* A library that fits and lacks the function is no explanation. */
    if (!exporter && !library->is_off_path && class_path_library_fits(class_path, library, NULL))
        return false;
    bundled_add_state(message, history, record, library);
    return true;
}

/* Adds a library that has a missing symbol, version or function, and the remedy of using that. */
static void add_other_exporter(struct problem_analysis *analysis)
{
    const struct record *record = analysis->record;
    const char *in_use = record->api && record->method ? record->path : record->in_use;
    struct closure_file importer = {.parent = -1, .path = (char *)record->path};
    struct missing_symbol missing = {&(struct closure){&importer, 1}, NULL,
                                     record->method ? record->method : record->symbol,
                                     record->symbol_version, in_use ? path_name(in_use) : NULL};
    struct bundled_library *library =
        in_use && missing.name ? bundled_by_name(analysis->history->class_path, missing.library)
                               : NULL;
    AUTO_FREE char *copy =
        library && class_path_library_fits(analysis->history->class_path, library, missing.name)
            ? memory_copy(library->source->path)
        : in_use && symbol_search_is_libc(in_use)
            ? NULL
            : symbol_search_disk(&missing, &analysis->process, NULL);
    if (!copy || strstr(memory_text(&analysis->message), copy))
        return;
    drop_remedy(&analysis->message);
    text_addf(&analysis->message, "; %s has it, but that file was not used", copy);
    text_add(&analysis->message, record->method ? UNSHADOW : FIX);
    if (!record->method)
        finding_add_preload(&analysis->message, copy);
}

/* Returns the application's own library if the installed file of `load` was taken in its place. */
static const struct bundled_library *find_shadowed(const struct process_history *history,
                                                   const struct record *load)
{
    const struct class_path *class_path = history->class_path;
    bool was_searched =
        load->by_name || (load->api && load->requested && !strchr(load->requested, '/'));
    struct bundled_library *library =
        was_searched && load->path ? bundled_by_name(class_path, path_name(load->path)) : NULL;
    if (!library || !library->source->in_archive || library->is_off_path ||
        !class_path_library_fits(class_path, library, NULL))
        return NULL;
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    char digest[DIGEST_HEX_SIZE];
    if (!candidate_open_regular(load->path, &file) || !digest_file(file.fd, 0, file.size, digest) ||
        equals(digest, class_path_digest(class_path, library)))
        return NULL;
    struct loading_code code =
        loading_code_read(class_path, load->class, NULL, (struct piece){"", 0});
    free(code.jar);
    return code.unpacks || equals(load->api, "jna") ? library : NULL;
}

/* Compares a file that failed with the application's own builds of that library. */
static void compare_with_bundled(struct problem_analysis *analysis, const struct record *load)
{
    struct process_history *history = analysis->history;
    struct text *message = &analysis->message;
    const char *cause = analysis->record->cause,
               *tmpdir = history->jvm ? history->jvm->tmpdir : NULL;
    const struct bundled_library *shadowed = find_shadowed(history, load),
                                 *origin = bundled_origin(history->class_path, load);
    struct bundled_library *own =
        bundled_by_name(history->class_path, origin ? origin->name : path_name(load->path));
    struct text better = {0};
    if (shadowed) {
        drop_remedy(message);
        text_add(&better, "the installed ");
        add_shadowing(&better, load->path, shadowed->source->path);
        text_addf(&better, "; %s" UNSHADOW, memory_text(message));
    } else if (own && origin && own != origin && cause && starts_with(cause, "wrong_") &&
               class_path_library_fits(history->class_path, own, NULL)) {
        drop_remedy(message);
        text_addf(&better, "%s; %s would fit" FIX "have the application choose that build",
                  memory_text(message), own->source->path);
    } else if (own && !origin && equals(cause, "not_elf") && tmpdir &&
               path_is_under(load->path, tmpdir)) {
        text_addf(&better, ASKS_FOR, own->name);
        if (!bundled_add_obstacle(&better, history, load, own))
            text_free(&better);
    }
    if (better.data) {
        text_free(message);
        *message = better;
    }
}

/* Names an unpacked file after its JAR entry, in the message. Returns the entry, or NULL. */
static const char *name_by_origin(struct problem_analysis *analysis, const struct record *load)
{
    const struct bundled_library *origin = bundled_origin(analysis->history->class_path, load);
    if (!origin)
        return NULL;
    analysis_replace_word(&analysis->message, load->path, origin->source->path);
    analysis_replace_word(&analysis->message, path_name(load->path), origin->name);
    return origin->source->path;
}

char *analysis_of_problem(struct process_history *history, const struct record *record,
                          const char *message, uint64_t deadline, char **origin)
{
    AUTO_LEAVE int previous = enter_process(history, deadline);
    if (previous < 0)
        return NULL;
    struct loaded_file loaded[COUNT_OF(history->libraries)];
    const struct record *load = record;
    for (size_t i = 0; i < history->library_count; i++) {
        loaded[i] = (struct loaded_file){history->libraries[i]->path};
        if (record->event != EVENT_LOAD && equals(loaded[i].path, record->path))
            load = history->libraries[i];
    }
    class_path_add_source(history->class_path, load->source);
    AUTO_FREE char *class_path = memory_copy(history->class_path->inputs.data);
    struct problem_analysis analysis = {
        history,
        record,
        {.java_library_path = history->jvm ? history->jvm->java_library_path : NULL,
         .class_path = class_path,
         .api = record->api,
         .loaded = loaded,
         .loaded_count = history->library_count,
         .widen_search = wide_search_add}};

    bool is_about_class =
        record->class && (record->event == EVENT_LINK_ERROR || (record->method && record->symbol));
    bool is_explained =
        record->missing ? explain_missing_file(&analysis, &analysis.message)
                        : is_about_class && explain_unloaded_library(&analysis, &analysis.message);
    if (!is_explained) {
        text_free(&analysis.message);
        if (!message)
            return NULL;
        text_add(&analysis.message, message);
    }
    if (!is_about_class && (record->symbol || record->symbol_version ||
                            (record->api && record->method && record->path)))
        add_other_exporter(&analysis);
    if (record->path && !record->method && (record->event != EVENT_WARNING || record->grave) &&
        !record_was_or_would(record, "denied") && !record_was_or_would(record, "conflict"))
        compare_with_bundled(&analysis, load);
    *origin = record->path ? memory_copy(name_by_origin(&analysis, load)) : NULL;
    for (size_t i = 0; i < history->library_count; i++)
        if (strstr(memory_text(&analysis.message), path_name(loaded[i].path)))
            name_by_origin(&analysis, history->libraries[i]);
    return memory_require(text_take(&analysis.message));
}

static char *explain_failed_process(struct process_history *history, uint64_t deadline)
{
    AUTO_LEAVE int previous =
        history->has_failed && history->jvm ? enter_process(history, deadline) : -1;
    if (previous < 0)
        return NULL;
    AUTO_TEXT struct text message = text_of("no load failed, but ");
    /* A class that checks its library's version gives up before any further library is loaded. */
    const struct record *last =
        history->library_count ? history->libraries[history->library_count - 1] : NULL;
    const struct bundled_library *shadowed = last ? find_shadowed(history, last) : NULL;
    if (shadowed) {
        add_shadowing(&message, last->path, shadowed->source->path);
        text_add(&message, "; the two differ, which may be why the program failed" UNSHADOW);
        return text_take(&message);
    }
    /* With no failed load, only an application that got no library is likely to lack one. */
    struct class_path *class_path = history->class_path;
    EACH_BUNDLED (each, class_path) {
        struct bundled_library *library =
            history->library_count == 0 && platform_is_linux(&each->platform)
                ? bundled_by_name(class_path, each->name)
                : NULL;
        if (library != each)
            continue;
        text_clear(&message);
        text_addf(&message, "the program failed, and may have needed %s, but ", library->name);
        if (bundled_add_obstacle(&message, history, history->jvm, library))
            return text_take(&message);
        struct loading_code code =
            class_path_library_fits(class_path, library, NULL)
                ? (struct loading_code){0}
                : loading_code_read(class_path, NULL, library, (struct piece){"", 0});
        free(code.jar);
        if (code.unpacks) {
            bundled_add_state(&message, history, history->jvm, library);
            return text_take(&message);
        }
    }
    return NULL;
}

char *analysis_of_exit(struct process_history *history, uint64_t deadline)
{
    const struct record *error = history->link_error;
    AUTO_FREE char *origin = NULL;
    char *message = error && (history->has_failed || history->library_count == 0)
                        ? analysis_of_problem(history, error, NULL, deadline, &origin)
                        : NULL;
    message = message ? message : explain_failed_process(history, deadline);
    if (!message && error && history->has_failed)
        return memory_format(
            "%s threw an UnsatisfiedLinkError itself, although no load had failed; "
            "the text of that error may say why",
            error->class);
    return message;
}
