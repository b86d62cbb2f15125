#include "cli/analysis/analysis.h"

#include <inttypes.h>
#include <sys/utsname.h>

#include "cli/analysis/wide_search.h"
#include "lib/base/clock.h"
#include "lib/base/path.h"
#include "lib/diagnosis/diagnosis.h"
#include "lib/evidence/method_search.h"
#include "lib/evidence/symbol_search.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/resolver.h"

#define NOT_LINUX "darwin mac macos macosx osx win win32 win64 windows"
#define SHADOWS "%s was loaded instead of %s"
#define UNSHADOW FIX "remove the copy that was loaded, or take its directory off the search path"

/* These describe the current process, which enter_process chooses. */
static const struct process_history *history;
static struct class_path *class_path;
static struct process_info process;

/* Returns the library that the file of a `load` record was unpacked from, or NULL. */
static struct bundled_library *find_origin(const struct record *load)
{
    EACH_BUNDLED (library, class_path)
        if (load->sha256 && library->source->in_archive && !library->is_off_path &&
            library->source->entry.size == (uint64_t)load->size &&
            equals(bundled_digest(library), load->sha256))
            return library;
    return NULL;
}

/*
 * The add functions finish a message that ends in ", but ", and return whether they could.
 * `failure` is the record of the failure, or else the `jvm` record.
 */

static bool add_bad_tmpdir(struct text *message, const struct record *failure,
                           const struct source *source)
{
    const char *tmpdir = history->jvm->tmpdir, *error = failure->tmpdir_error;
    bool is_full = failure->tmpdir_free != RECORD_UNKNOWN &&
                   (uint64_t)failure->tmpdir_free < source->entry.size;
    if (!tmpdir || (!error && !is_full))
        return false;
    text_addf(message,
              "it could not be unpacked, because java.io.tmpdir, %s, %s; the library is %s", tmpdir,
              !error                       ? "is full"
              : equals(error, "missing")   ? "does not exist"
              : equals(error, "read_only") ? "is on a read-only file system"
                                           : "is not writable by this user",
              source->path);
    if (!error)
        text_addf(message, ", of %" PRIu64 " bytes, and %" PRId64 " were free", source->entry.size,
                  failure->tmpdir_free);
    text_add(message, equals(error, "missing")
                          ? FIX "create that directory before the program starts"
                          : FIX "point -Djava.io.tmpdir at a writable directory that has room");
    return true;
}

static bool names_other_system(const char *entry)
{
    EACH_PIECE (word, entry, "/-_.")
        if (word.at < path_name(entry) && piece_is_in_list_any_case(word, NOT_LINUX))
            return true;
    return false;
}

/* JNA takes a library only from the top of a JAR, or from a directory named in its own way. */
static bool add_wrong_place_for_jna(struct text *message, const struct bundled_library *library,
                                    const char *name)
{
    const char *architecture = library->platform.architecture;
    AUTO_FREE char *wanted = memory_format(
        "linux-%s/%s", equals(architecture, "x86_64") ? "x86-64" : architecture, name);
    if (ends_with(library->source->name, wanted) || equals(library->source->name, name))
        return false;
    text_addf(message, "it is packed as %s, where JNA does not look" FIX "pack it as %s",
              library->source->path, wanted);
    return true;
}

/* Says that the library was not unpacked because of the temporary directory, or of its own path. */
static bool add_obstacle(struct text *message, const struct record *failure,
                         struct bundled_library *library)
{
    const struct source *source = library->source;
    if (!history->jvm || library->is_off_path || failure->needed_by || !bundled_fits(library))
        return false;
    if (equals(failure->api, "jna") && failure->missing)
        return add_wrong_place_for_jna(message, library, failure->missing) ||
               add_bad_tmpdir(message, failure, source);
    const char *claimed = library->platform.architecture, *arch = history->jvm->os_arch;
    struct piece spelling = platform_find_architecture(source->name, &claimed);
    AUTO_FREE char *word = memory_copy_piece(spelling);
    /* Code that translates os.arch has to name the spelling that is not the JVM's own. */
    bool is_overridden = arch && !equals(arch, "amd64") && !equals(arch, "i386") &&
                         !equals(arch, library->platform.architecture);
    const char *unusual = is_overridden ? arch : word;
    struct loading_code code = loading_code_read(class_path, failure->class, library, unusual);
    if (!code.unpacks && failure->class)
        code = loading_code_read(class_path, NULL, library, unusual);
    if (!code.unpacks)
        return false;
    if (claimed != library->platform.architecture || names_other_system(source->name)) {
        text_addf(message,
                  "its build for %s Linux is under another platform's directory, as %s" FIX
                  "move it to this platform's directory in the JAR",
                  library->platform.architecture, source->path);
        return true;
    }
    if (arch && spelling.length > 0 && !strstr(source->name, arch) && code.reads_arch &&
        !code.has_spelling) {
        text_addf(message,
                  "it was not unpacked, because os.arch is \"%s\" and its path has \"%s\"; the "
                  "library is %s" FIX,
                  arch, word, source->path);
        if (is_overridden)
            text_add(message, "remove the option -Dos.arch");
        else
            text_addf(message, "pack it as %.*s%s%s, or have the code translate os.arch",
                      (int)(spelling.at - source->name), source->name, arch,
                      spelling.at + spelling.length);
        return true;
    }
    return add_bad_tmpdir(message, failure, source);
}

/* Lists the platforms for which the class path has the library. */
static void add_platforms(struct text *message, const char *name)
{
    AUTO_TEXT struct text linux_builds = {0}, systems = {0};
    EACH_BUNDLED (other, class_path) {
        if (other->is_off_path || bundled_likeness(name, other->name) == LIKE_NOT)
            continue;
        if (platform_is_linux(&other->platform))
            platform_add_to_list(&linux_builds, &other->platform);
        else if (!strstr(text_string(&systems), other->platform.system))
            text_addf(&systems, "%s%s", systems.length ? ", " : "", other->platform.system);
    }
    text_addf(message, "%s%s%s%s", linux_builds.length ? "Linux on " : "",
              text_string(&linux_builds), linux_builds.length && systems.length ? ", " : "",
              text_string(&systems));
}

/* Says that the library is for another platform, in a JAR off the class path, or only packed. */
static void add_state(struct text *message, const struct record *failure,
                      struct bundled_library *library)
{
    const struct source *source = library->source;
    struct platform host = class_path_host();
    if (!platform_matches(&library->platform, &host)) {
        text_add(message, "the class path has it only for ");
        add_platforms(message, library->name);
        text_addf(
            message,
            "; one build is %s" FIX
            "add the JAR with the classifier linux-%s, or use a release that has a build for %s-%s",
            source->path, host.architecture, host.architecture, host.libc);
    } else if (library->is_off_path) {
        text_addf(message,
                  "it is in a JAR that is not on the class path, as %s" FIX
                  "add %s to the class path",
                  source->path, source->container->path);
    } else if (failure->symbol) {
        text_addf(message,
                  "%s, which has its function, was never loaded" FIX
                  "run the code that %sloads it before the first call. If that code does run, look "
                  "for an exception that it threw",
                  source->path, source->in_archive ? "unpacks and " : "");
    } else if (failure->needed_by) {
        text_addf(message, "it is only packed, as %s" FIX "unpack it too, and load it first",
                  source->path);
    } else {
        text_addf(message, "it is only packed, as %s, and nothing has unpacked it" FIX "unpack it ",
                  source->path);
        if (failure->requested && failure->requested[0] == '/')
            text_add(message, "to the path that is loaded");
        else
            text_addf(message, "as %s into a directory that is searched",
                      failure->missing ? failure->missing : library->name);
    }
}

/* Says that the class would unpack a library, and that no JAR has one. */
static bool add_absence(struct text *message, const struct record *failure)
{
    struct loading_code code = loading_code_read(class_path, failure->class, NULL, NULL);
    if (!code.unpacks || !class_path_has_time(class_path))
        return false;
    text_addf(message,
              "no JAR on the class path has it; %s has the code to unpack a library" FIX
              "add the JAR with the native code, often the one with the classifier linux-%s",
              code.jar, class_path_host().architecture);
    return true;
}

/* Tries the explanations of a missing file, the surest first. */
static bool add_cause(struct text *message, const struct record *record,
                      const struct missing_file *missing)
{
    struct bundled_library *library = bundled_by_name(class_path, missing->name);
    struct similar_file file = similar_file_find(missing, &process);
    AUTO_FREE char *path = file.path;
    /* A directory of the class path, such as ".", may also hold the search path's directories. */
    if (library && !library->source->in_archive && path && file.searched)
        library = NULL;
    if (library && add_obstacle(message, record, library))
        return true;
    /* With no file, the result of the search can still be a mistake in the search path. */
    if (library && !similar_file_is_convincing(&file))
        file = (struct similar_file){0};
    AUTO_TEXT struct text result = {0};
    if (diagnose_add_search_result(&result, missing, &file, &process)) {
        text_add(message, memory_text(&result));
        return true;
    }
    if (library)
        add_state(message, record, library);
    return library || (!path && !record->needed_by && !record->api && add_absence(message, record));
}

static bool explain_missing_file(struct text *message, const struct record *record)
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
    bool is_explained = add_cause(message, record, &missing);
    closure_free(&closure);
    return is_explained;
}

/* Returns the path of a loaded library that has a name like that of `path`, or NULL. */
static const char *find_namesake(const char *path)
{
    for (size_t i = 0; i < history->library_count; i++)
        if (bundled_likeness(path_name(history->libraries[i]->path), path_name(path)) != LIKE_NOT)
            return history->libraries[i]->path;
    return NULL;
}

static bool was_unpacked(const struct bundled_library *library)
{
    for (size_t i = 0; i < history->library_count; i++)
        if (find_origin(history->libraries[i]) == library)
            return true;
    return false;
}

/* Explains a class whose library is not among those that export its function. */
static bool add_library_of_class(struct text *message, const struct record *record)
{
    struct bundled_library *library = bundled_by_class(class_path, record->class);
    if (!library)
        return history->library_count == 0 && add_absence(message, record);
    if (find_namesake(library->name) || was_unpacked(library))
        return false;
    if (add_obstacle(message, record, library))
        return true;
    /* A library that fits and is on the class path may simply be the wrong one. */
    if (!library->is_off_path && bundled_fits(library))
        return false;
    add_state(message, record, library);
    return true;
}

static bool explain_unbound_method(struct text *message, const struct record *record)
{
    text_addf(message, "the native method %s.%s needs a library, but ", record->class,
              record->method);
    struct bundled_library *library = bundled_by_symbol(class_path, record->symbol, record->class);
    AUTO_FILE_SEARCH struct file_search search = file_search_begin(NULL, NULL, &process);
    AUTO_FREE char *on_disk = library ? NULL : method_search_disk(&search, record->symbol);
    const char *exporter = library ? library->source->path : on_disk;
    if (!exporter)
        return !record->in_use && add_library_of_class(message, record);
    /* The shim has explained a library that was loaded too late, or by another loader. */
    if (library ? was_unpacked(library) : process_info_find(&process, on_disk) != NULL)
        return false;
    const char *in_use = record->in_use ? record->in_use : find_namesake(exporter);
    if (in_use)
        text_addf(message, SHADOWS "; only the second has %s" UNSHADOW, in_use, exporter,
                  record->symbol);
    else if (!library)
        text_addf(message,
                  "%s, which has its function, was never loaded" FIX
                  "load it from this class before the first call",
                  on_disk);
    else if (!add_obstacle(message, record, library))
        add_state(message, record, library);
    return true;
}

/* Explains a missing file, an unbound method or a `link_error`, if it finds a cause. */
static bool explain_absent_library(struct text *message, const struct record *record)
{
    if (record->missing)
        return explain_missing_file(message, record);
    if (record->class && record->method && record->symbol)
        return explain_unbound_method(message, record);
    if (record->event != EVENT_LINK_ERROR)
        return false;
    text_addf(message, "%s needs a library, but ", record->class);
    return add_library_of_class(message, record);
}

/* A JAR may have builds whose names differ too much to be matched, so compare with all of them. */
static bool has_fitting_build(const struct source *jar)
{
    EACH_BUNDLED (other, class_path)
        if (other->source->container == jar && bundled_fits(other))
            return true;
    return false;
}

/* Explains a JVM that failed with no load at all, and so gave no hint of what it wanted. */
static bool explain_exit_without_load(struct text *message)
{
    EACH_BUNDLED (library, class_path) {
        if (library->is_off_path || !platform_is_linux(&library->platform) ||
            bundled_by_name(class_path, library->name) != library)
            continue;
        text_clear(message);
        text_addf(message, "the program failed, and may have needed a library such as %s, but ",
                  library->name);
        if (add_obstacle(message, history->jvm, library))
            return true;
        if (!has_fitting_build(library->source->container) &&
            loading_code_read(class_path, NULL, library, NULL).unpacks) {
            add_state(message, history->jvm, library);
            return true;
        }
    }
    return false;
}

/* Empties the message, and returns what it had before the remedy, for the caller to free. */
static char *take_without_remedy(struct text *message)
{
    char *text = memory_require(text_take(message)), *remedy = strstr(text, FIX);
    if (remedy)
        *remedy = '\0';
    return text;
}

/* Names a library that has a missing symbol, version or function. */
static void add_other_exporter(struct text *message, const struct record *record)
{
    const char *in_use = record->method ? record->path : record->in_use;
    struct closure_file importer = {.parent = -1, .path = (char *)record->path};
    struct missing_symbol missing = {&(struct closure){&importer, 1}, NULL,
                                     record->method ? record->method : record->symbol,
                                     record->symbol_version, in_use ? path_name(in_use) : NULL};
    if (in_use && symbol_search_is_libc(in_use))
        return;
    struct bundled_library *library =
        record->method ? bundled_by_name(class_path, missing.library) : NULL;
    AUTO_FREE char *copy = library && bundled_exports(library, missing.name)
                               ? memory_copy(library->source->path)
                               : symbol_search_disk(&missing, &process, NULL);
    if (!copy || strstr(memory_text(message), copy))
        return;
    AUTO_FREE char *cause = take_without_remedy(message);
    text_addf(message, "%s; %s has it, but that file was not used%s", cause, copy,
              record->method ? UNSHADOW : FIX);
    if (!record->method)
        finding_add_preload(message, copy);
}

/* Returns the application's own library if the installed file of `load` was taken in its place. */
static const char *find_shadowed(const struct record *load)
{
    bool was_searched =
        load->by_name || (load->api && load->requested && !strchr(load->requested, '/'));
    struct bundled_library *own =
        was_searched ? bundled_by_name(class_path, path_name(load->path)) : NULL;
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    char digest[DIGEST_HEX_SIZE];
    if (!own || !own->source->in_archive || own->is_off_path || !bundled_fits(own) ||
        !candidate_open_regular(load->path, &file) || !digest_file(file.fd, 0, file.size, digest) ||
        equals(digest, bundled_digest(own)))
        return NULL;
    bool would_unpack =
        equals(load->api, "jna") || loading_code_read(class_path, load->class, NULL, NULL).unpacks;
    return would_unpack ? own->source->path : NULL;
}

/* Compares a file that failed with the application's own builds of that library. */
static void add_own_build(struct text *message, const char *cause, const struct record *load)
{
    const char *shadowed = find_shadowed(load);
    const struct bundled_library *origin = find_origin(load);
    struct bundled_library *own =
        bundled_by_name(class_path, origin ? origin->name : path_name(load->path));
    AUTO_TEXT struct text obstacle = {0};
    AUTO_FREE char *fault = NULL;
    if (shadowed && equals(cause, "vm_crashed")) {
        finding_add_evidence(message, "the installed " SHADOWS, load->path, shadowed);
    } else if (shadowed) {
        fault = take_without_remedy(message);
        text_addf(message, "the installed " SHADOWS "; %s" UNSHADOW, load->path, shadowed, fault);
    } else if (own && origin && cause && starts_with(cause, "wrong_") && bundled_fits(own)) {
        fault = take_without_remedy(message);
        text_addf(message, "%s; %s would fit" FIX "have the application choose that build", fault,
                  own->source->path);
    } else if (own && !origin && cause && is_in_list(cause, "not_elf hazardous_file", " ") &&
               history->jvm && history->jvm->tmpdir &&
               path_is_under(load->path, history->jvm->tmpdir) &&
               add_obstacle(&obstacle, load, own)) {
        text_clear(message);
        text_addf(message, "%s is incomplete: %s", load->path, memory_text(&obstacle));
    }
}

/* Rewrites the message if there is a better copy of the library that `load` did get. */
static void add_other_copies(struct text *message, const struct record *record,
                             const struct record *load)
{
    if (!record->path || record_was_or_would(record, "denied") ||
        record_was_or_would(record, "conflict"))
        return;
    if (record->method ? record->api != NULL : record->symbol || record->symbol_version)
        add_other_exporter(message, record);
    if (!record->method && (record->event != EVENT_WARNING || equals(record->cause, "vm_crashed") ||
                            equals(record->cause, "hazardous_file")))
        add_own_build(message, record->cause, load);
}

/* A class that checks its library's version gives up before any further library is loaded. */
static bool explain_exit_by_shadowing(struct text *message)
{
    const struct record *last = history->libraries[history->library_count - 1];
    const char *shadowed = find_shadowed(last);
    if (shadowed)
        text_addf(message,
                  "no load failed, but " SHADOWS
                  "; the two differ, which may be why the program failed" UNSHADOW,
                  last->path, shadowed);
    return shadowed != NULL;
}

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

/* Makes `chosen` the current process, and enters its directory. Returns false if it is not here. */
static bool enter_process(struct process_history *chosen, uint64_t deadline)
{
    const struct record *start = chosen->start, *jvm = chosen->jvm ? chosen->jvm : &record_empty;
    struct utsname machine;
    if (!start || !start->cwd || uname(&machine) != 0 || !equals(start->host, machine.nodename) ||
        clock_monotonic_ns() > deadline || chdir(start->cwd) != 0)
        return false;
    if (!chosen->class_path)
        chosen->class_path =
            class_path_read(jvm->class_path, jvm->module_path, chosen->sources.data, deadline);
    history = chosen;
    class_path = chosen->class_path;
    static struct loaded_file loaded[COUNT_OF(chosen->libraries)];
    for (size_t i = 0; i < chosen->library_count; i++)
        loaded[i].path = chosen->libraries[i]->path;
    process = (struct process_info){.java_library_path = jvm->java_library_path,
                                    .class_path = class_path->inputs.data,
                                    .loaded = loaded,
                                    .loaded_count = chosen->library_count,
                                    .widen_search = wide_search_add};
    return true;
}

/* Names an unpacked file after its JAR entry, in the message. Returns the entry, or NULL. */
static const char *name_by_origin(struct text *message, const struct record *load)
{
    const struct bundled_library *origin = load->path ? find_origin(load) : NULL;
    if (!origin)
        return NULL;
    analysis_replace_word(message, load->path, origin->source->path);
    analysis_replace_word(message, path_name(load->path), origin->name);
    return origin->source->path;
}

const char *analysis_of_problem(struct process_history *chosen, const struct record *record,
                                const char *message, uint64_t deadline, const char **origin)
{
    if (!enter_process(chosen, deadline))
        return message;
    process.api = record->api;
    const struct record *load = record;
    for (size_t i = 0; record->event != EVENT_LOAD && i < history->library_count; i++)
        if (equals(history->libraries[i]->path, record->path))
            load = history->libraries[i];

    AUTO_TEXT struct text better = {0};
    if (!explain_absent_library(&better, record)) {
        if (!message)
            return NULL;
        text_clear(&better);
        text_add(&better, message);
        add_other_copies(&better, record, load);
    }
    *origin = name_by_origin(&better, load);
    for (size_t i = 0; i < history->library_count; i++)
        if (strstr(memory_text(&better), path_name(history->libraries[i]->path)))
            name_by_origin(&better, history->libraries[i]);
    return dict_intern(dict_key(&better));
}

const char *analysis_of_exit(struct process_history *chosen, uint64_t deadline)
{
    const struct record *error = chosen->link_error;
    const char *origin, *explained = NULL;
    if (error && (chosen->has_failed || chosen->library_count == 0))
        explained = analysis_of_problem(chosen, error, NULL, deadline, &origin);
    if (explained || !chosen->has_failed || !chosen->jvm)
        return explained;
    AUTO_TEXT struct text message = {0};
    if (enter_process(chosen, deadline) &&
        (chosen->library_count > 0 ? explain_exit_by_shadowing(&message)
                                   : explain_exit_without_load(&message)))
        return dict_intern(dict_key(&message));
    return error ? dict_format("%s threw an UnsatisfiedLinkError itself, although no load had "
                               "failed; the text of that error may say why",
                               error->class)
                 : NULL;
}
