/* Explains why the VM cannot bind a native method, from the closest function that exists. */
#include <strings.h>

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/diagnosis/diagnosis.h"
#include "lib/evidence/method_search.h"
#include "lib/evidence/symbol_search.h"
#include "lib/formats/library_names.h"

#define FROM_DECLARING_CLASS "call System.loadLibrary from the class that declares the method"

enum {
    MAX_LISTED = 3, /* a message lists this many of the loader's libraries */
};

void diagnose_method_difference(struct text *message, const struct method_matcher *matcher,
                                const struct method_near *near, const char *source)
{
    const char *path = near->path, *theirs = matcher->their_class.data, *wanted = matcher->symbol;
    bool has_right_name = near->match <= METHOD_OVERLOAD;
    if (has_right_name && matcher->mangled)
        text_addf(message, "%s has %s only under a C++ name, %s" FIX "declare it extern \"C\"",
                  path, wanted, near->symbol);
    else if (has_right_name && !near->exported)
        text_addf(message,
                  "%s defines %s, but does not export it: it is hidden or static" FIX
                  "give it default visibility, as JNIEXPORT should, and keep it global in any "
                  "version script",
                  path, wanted);
    else if (has_right_name)
        text_addf(message,
                  "%s has only another overload, such as %s for the arguments %s" FIX SAME_RELEASE
                  ", or generate the header again",
                  path, near->symbol, text_string(&matcher->arguments));
    else if (near->match <= METHOD_CASE)
        text_addf(message, "%s has %s, which differs in %s" FIX "rename the function to %s", path,
                  matcher->plain.data,
                  near->match == METHOD_CASE ? "letter case"
                  : matcher->plain.data[0] == '_'
                      ? "its leading underscore"
                      : "its escapes (JNI writes _1 for an underscore, and _00024 for $)",
                  wanted);
    else if (near->match == METHOD_MISSPELT)
        text_addf(message,
                  "%s has no %s, and of its methods for this class the closest is %s, so one is "
                  "misspelt, or it and %s are of different versions" FIX SAME_RELEASE,
                  path, wanted, matcher->plain.data, source);
    else if (near->match == METHOD_SAME_CLASS)
        text_addf(message,
                  "%s has other methods of this class, but no %s, so it and %s are of different "
                  "versions" FIX SAME_RELEASE,
                  path, wanted, source);
    else if (near->match == METHOD_RELOCATED)
        text_addf(message,
                  "%s has it for %s, so the class was relocated after the library was built" FIX
                  "exclude %.*s from relocation",
                  path, theirs, (int)(strrchr(theirs, '.') - theirs), theirs);
    else
        text_addf(message,
                  "%s has it only for %s, as %s, which is another %s" FIX
                  "name the class %s and let no shading rename it, or rename the function to %s",
                  path, theirs, matcher->plain.data,
                  near->match == METHOD_PACKAGE ? "package" : "class", theirs, wanted);
    if (!has_right_name && near->match != METHOD_SAME_CLASS &&
        (matcher->mangled || !near->exported))
        finding_add_evidence(message, "it also has to be exported, and in C++ to be extern \"C\"");
}

/* Explains a function that is exported under the right name, but that the VM does not search. */
static void add_out_of_reach(struct text *message, const struct method_search *search,
                             bool on_android, const char *failed_load)
{
    const struct loaded_file *file = search->file;
    text_addf(message, "%s exports %s, but ", file->path, search->matcher.symbol);
    if (!file->owner && equals(failed_load, file->path))
        text_addf(message, "this loader's load of %s failed earlier" FIX "mend that failure",
                  file->path);
    else if (!file->owner)
        text_add(message, "no class loader has loaded it" FIX FROM_DECLARING_CLASS);
    else if (on_android && starts_with(file->owner, "bootstrap") && !file->is_builtin)
        text_add(
            message,
            "it was loaded through reflection or JNI, so it belongs to the boot class loader" FIX
                LOAD_DIRECTLY);
    else if (!method_search_owns(search, file))
        text_addf(message,
                  "belongs to loader %s, and the VM searches only the libraries of the class's own "
                  "loader" FIX FROM_DECLARING_CLASS,
                  file->owner);
    else
        text_add(message, "is still being loaded" FIX "call the method after the load");
}

static bool have_similar_names(const char *path, const char *other)
{
    return library_similarity(path_name(path), path_name(other)) != LIKE_NOT;
}

static void add_unloaded(struct text *message, const struct method_search *search)
{
    text_addf(message, "%s exports %s, but ", search->unloaded_path, search->matcher.symbol);
    EACH_LOADED (file, search->process) {
        if (equals(path_name(file->path), path_name(search->unloaded_path)) ||
            (file == search->file && search->match <= METHOD_SAME_CLASS &&
             have_similar_names(file->path, search->unloaded_path))) {
            text_addf(message, "%s was loaded instead, and is %s" FIX "%s", file->path,
                      file->is_builtin ? "the VM's own" : "of a different version than the JAR",
                      file->is_builtin ? "give the first another name" : "remove the second");
            return;
        }
    }
    text_add(message, "was never loaded" FIX "call System.loadLibrary first, from this class");
}

static void add_nothing_similar(struct text *message, const struct method_search *search)
{
    size_t count = 0;
    const char *registered = NULL;
    text_addf(message, "no loaded library exports %s or anything like it", search->matcher.symbol);
    EACH_LOADED (file, search->process) {
        if (!method_search_owns(search, file))
            continue;
        if (++count <= MAX_LISTED)
            text_addf(message, "%s%s", count == 1 ? "; this loader has loaded " : ", ", file->path);
        registered = file->registered ? file->registered : registered;
    }
    if (count > MAX_LISTED)
        text_addf(message, " and %zu more", count - MAX_LISTED);
    if (count == 0)
        text_add(message,
                 "; this loader has loaded no library" FIX "call System.loadLibrary first");
    else if (registered)
        text_addf(message,
                  ", whose JNI_OnLoad registered methods for other classes only, such as %.*s",
                  (int)strcspn(registered, " "), registered);
    else if (search->match == METHOD_UNRELATED)
        text_addf(message, ", with functions for other classes only, such as %s",
                  search->matcher.their_class.data);
    else
        text_add(message, ", with no visible Java_ function (a stripped file shows no hidden "
                          "ones), and no JNI_OnLoad registered this method");
}

/* Returns a library that called RegisterNatives for the class name, preferring the loader's own. */
static const struct loaded_file *find_registrar(const struct method_search *search)
{
    const struct loaded_file *found = NULL;
    EACH_LOADED (file, search->process)
        if (is_in_list(search->matcher.class_name, file->registered, " ") &&
            (!found || method_search_owns(search, file)))
            found = file;
    return found;
}

/*
 * Returns whether a library that `requester` failed to load is likely to have the method: it has
 * the function, or the two classes belong together, or the class is named after the library.
 */
static bool is_library_of_class(const struct method_search *search, const char *library,
                                const char *requester)
{
    const char *class_name = search->matcher.class_name;
    struct piece bare = jni_bare_name(path_name(library));
    struct piece word = {bare.at, strcspn(bare.at, "-_.0123456789")};
    EACH_PIECE (part, class_name, ".")
        if (word.length > 2 && part.length == word.length &&
            strncasecmp(part.at, word.at, word.length) == 0)
            return true;
    return jni_classes_are_related(class_name, requester) ||
           (library[0] == '/' && symbol_search_file(library, search->matcher.symbol, NULL));
}

/*
 * Returns the library whose failed load is the likely cause, or NULL. It is not the cause if the
 * loader went on to load one of a similar name, or another library has the method or one like it.
 */
static const char *find_failed_load(const struct method_search *search, const char *failures)
{
    EACH_STRING (failure, failures) {
        const char *library = failure + strcspn(failure, " ") + 1;
        AUTO_FREE char *requester = strndup(failure, strcspn(failure, " "));
        if (search->file && equals(search->file->path, library))
            return library;
        bool is_excused =
            search->match < METHOD_UNRELATED ||
            (search->unloaded_path && !have_similar_names(library, search->unloaded_path));
        EACH_LOADED (file, search->process)
            is_excused |=
                method_search_owns(search, file) && have_similar_names(library, file->path);
        if (!is_excused && requester && is_library_of_class(search, library, requester))
            return library;
    }
    return NULL;
}

/* Returns whether a method has a name such as R8 makes up, and its loader has other functions. */
static bool is_renamed(const struct unbound_method *method, const struct method_search *search)
{
    return search->file && search->match > METHOD_CASE &&
           method_search_owns(search, search->file) &&
           (android_looks_renamed(method->method) ||
            (search->match > METHOD_SAME_CLASS && android_looks_renamed(method->class_name)));
}

/* Adds the explanation with the strongest evidence. */
static void add_cause(struct text *message, const struct unbound_method *method,
                      const struct method_search *search, const char *failed_load)
{
    const char *source = method->source ? method->source : "the class's JAR";
    const struct loaded_file *registrar =
        search->match > METHOD_SAME_CLASS ? find_registrar(search) : NULL;
    struct method_near near = {search->match, text_string(&search->symbol), search->exported,
                               search->file ? search->file->path : NULL};
    /* An overload that the loader owns must have the wrong types, since the VM did not bind it. */
    bool is_bindable = search->file && near.exported && !search->matcher.mangled &&
                       (near.match == METHOD_EXACT || (near.match == METHOD_OVERLOAD &&
                                                       !method_search_owns(search, search->file)));
    if (is_bindable)
        add_out_of_reach(message, search, method->on_android, failed_load);
    else if (method->unregistered && near.match > METHOD_CASE)
        text_addf(message, "JNI_OnLoad failed to register it: %s", method->unregistered);
    else if (method->is_minified && !search->unloaded_path && is_renamed(method, search))
        text_addf(message,
                  "its name looks like one that R8 made up; the closest export is %s, in "
                  "%s" KEEP_NATIVE_NAMES,
                  near.symbol, near.path);
    else if (registrar && method_search_owns(search, registrar))
        text_addf(message,
                  "JNI_OnLoad of %s registered other methods of this class, but not this one, so "
                  "it and %s are of different versions" FIX SAME_RELEASE,
                  registrar->path, source);
    else if (registrar)
        text_addf(message,
                  "JNI_OnLoad of %s registered methods for the class of this name that loader %s "
                  "sees" FIX FROM_DECLARING_CLASS,
                  registrar->path, registrar->owner);
    else if (failed_load)
        text_addf(message,
                  "this loader's load of %s failed earlier; no loaded library exports %s" FIX
                  "mend that failure",
                  failed_load, search->matcher.symbol);
    else if (search->unloaded_path)
        add_unloaded(message, search);
    else if (near.match < METHOD_UNRELATED) {
        diagnose_method_difference(message, &search->matcher, &near, source);
        /* The libraries of an APK are nearly always stripped. */
        if (method->on_android && near.match == METHOD_SAME_CLASS)
            finding_add_evidence(message, "the function may also lack JNIEXPORT, which a stripped "
                                          "file does not show");
    } else
        add_nothing_similar(message, search);
    if (!is_bindable && near.match < METHOD_UNRELATED && search->file && search->file->owner &&
        !method_search_owns(search, search->file))
        finding_add_evidence(message, "%s belongs to another loader, %s", near.path,
                             search->file->owner);
}

struct finding diagnose_unbound(const struct unbound_method *method,
                                const struct process_info *process)
{
    struct finding found =
        warning_of(NULL, "unbound_method",
                   "native method %s.%s (loader %s) is not bound: ", method->class_name,
                   method->method, method->loader);
    AUTO_FREE char *symbol = jni_symbol(method->class_name, method->method);
    if (!symbol)
        return found;
    struct method_search search = {
        {method->class_name, method->method, symbol}, method->loader, process};
    method_search_run(&search);
    const char *failed_load = find_failed_load(&search, method->failed_loads);
    add_cause(&found.message, method, &search, failed_load);
    finding_note_sought(&found, "failed_load", failed_load);
    if (!failed_load && search.match > METHOD_CASE && !search.unloaded_path &&
        !method->unregistered) {
        const struct loaded_file *in_use =
            search.match <= METHOD_SAME_CLASS ? search.file : find_registrar(&search);
        finding_note_sought(&found, "symbol", symbol);
        finding_note_sought(&found, "in_use", in_use ? in_use->path : NULL);
    }
    if (search.match <= METHOD_OVERLOAD && search.file->owner)
        found.path = search.file->path;
    method_search_free(&search);
    return found;
}
