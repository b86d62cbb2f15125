/*
 * Finds the classes and methods that an app's libraries refer to, but that its DEX files lack. R8
 * cannot see those references, so it renames or removes whatever no rule keeps.
 */
#include "cli/check/android_app.h"
#include "cli/check/app_check.h"
#include "cli/check/name_list.h"
#include "cli/jar/method_search.h"
#include "lib/formats/jni_names.h"

#define KEEP FIX "if R8 or ProGuard runs, add the rule: "
#define KEEP_NATIVES KEEP "-keep,includedescriptorclasses class %s { native <methods>; }"
#define KEEP_ALL_NATIVES                                                                           \
    KEEP "-keepclasseswithmembers,includedescriptorclasses class * { native <methods>; }"
#define PLATFORM_PACKAGES                                                                          \
    "java. javax. dalvik. libcore. sun. com.android. org.json. org.w3c. org.xml"

enum {
    MAX_CANDIDATES = 256
};

/* The exported functions of one class that no native method declares. The key is the class. */
struct orphans {
    struct dict_entry entry;
    const struct build_function *first;
    size_t count; /* in the build of `first` */
    bool is_reported;
};

/* The key is a native method's name, its descriptor if it looks renamed, or both together. */
struct native_entry {
    struct dict_entry entry;
    const struct declared_method *method;
};

struct shrinking_check {
    struct app_check *app;
    const struct android_app *android;
    struct dict orphans, natives;
};

static const struct defined_class *find_class(const struct shrinking_check *check,
                                              struct piece name)
{
    return dict_find(&check->android->contents.classes, name);
}

static void add_finding(const struct shrinking_check *check, struct subject subject,
                        struct finding found)
{
    check->app->findings->subject = subject;
    findings_add(check->app->findings, found);
    check->app->findings->subject = (struct subject){0};
}

/* Tells whether a string has the form of a class's name for FindClass, such as "org/foo/Bar". */
static bool is_class_name(const char *name)
{
    const char *simple = name + strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_/");
    if (!is_letter(*name) || simple == name || simple[-1] != '/' || !is_letter(*simple) ||
        strchr(name, '/') == simple - 1 || strstr(name, "//"))
        return false;
    while (is_alphanumeric(*simple) || *simple == '_' || *simple == '$')
        simple++;
    return !*simple;
}

static bool is_platform_class(const char *name)
{
    EACH_PIECE (package, PLATFORM_PACKAGES, " ")
        if (strncmp(name, package.at, package.length) == 0)
            return true;
    return starts_with(name, "android.") && !starts_with(name, "android.support.");
}

/* Of the app's classes among a library's strings, lists those that are absent, or else `renamed`.
 */
static struct name_list classes_in_strings(const struct shrinking_check *check, struct build *build,
                                           bool renamed)
{
    struct name_list names = {0};
    struct dict seen = {sizeof(struct dict_entry)};
    EACH_PIECE (word, build_strings(build), "\n ();[") {
        size_t types = strspn(word.at, "BCDFIJLSZ"); /* in a descriptor */
        if (word.at[word.length] == ' ' || !memchr(word.at, '/', word.length) ||
            (types > 0 && word.at[types - 1] != 'L'))
            continue;
        AUTO_FREE char *name = memory_require(strndup(word.at + types, word.length - types));
        if (!is_class_name(name))
            continue;
        for (char *slash = name; (slash = strchr(slash, '/'));)
            *slash = '.';
        const struct defined_class *class = find_class(check, piece_of(name));
        if (!is_platform_class(name) && (renamed ? class && class->has_renamed_member : !class) &&
            ((struct dict_entry *)dict_use(&seen, piece_of(name)))->is_new)
            name_list_add(&names, name);
    }
    dict_clear(&seen);
    return names;
}

static void index_orphans(struct shrinking_check *check, const struct build *build)
{
    struct method_matcher matcher = {0};
    for (const struct build_function *function = build->functions; function;
         function = function->next) {
        if (function->declared || !function->exported ||
            !method_read_symbol(&matcher, function->symbol))
            continue;
        struct orphans *orphans = dict_use(&check->orphans, piece_of(matcher.their_class.data));
        orphans->first = orphans->first ? orphans->first : function;
        orphans->count += orphans->first->build == build;
    }
    method_matcher_free(&matcher);
}

/* Guesses a class's old name. R8 often leaves the package, and removes methods but adds none. */
static struct orphans *find_old_class(const struct shrinking_check *check,
                                      struct class_methods class)
{
    const char *name = class.first->class_name, *dot = strrchr(name, '.');
    size_t count = (size_t)(class.end - class.first), looked_at = 0;
    struct orphans *best = NULL;
    unsigned best_score = 0;
    EACH_ENTRY (struct orphans, orphans, &check->orphans) {
        if (++looked_at > MAX_CANDIDATES)
            break;
        bool has_same_package =
            dot && strncmp(orphans->entry.key.at, name, (size_t)(dot - name)) == 0;
        unsigned score =
            1 + (orphans->count == count) + 2 * has_same_package + 4 * !orphans->is_reported;
        if (orphans->count >= count && score > best_score && !find_class(check, orphans->entry.key))
            best = orphans, best_score = score;
    }
    return best;
}

/* Returns the functions that seem to be for a method under its old name, or NULL. */
static struct orphans *find_orphans(const struct shrinking_check *check, struct class_methods class,
                                    const struct declared_method *method, const char *symbol)
{
    struct orphans *orphans = dict_find(&check->orphans, piece_of(method->class_name));
    if (orphans || !dex_looks_renamed(method->class_name))
        return dex_looks_renamed(method->name) ? orphans : NULL;
    if (dex_looks_renamed(method->name))
        return find_old_class(check, class);
    const struct build_function *near =
        method_search_nearest(&check->app->application, method, symbol, NULL).function;
    struct method_matcher matcher = {0};
    if (near && method_read_symbol(&matcher, near->symbol))
        orphans = dict_find(&check->orphans, piece_of(matcher.their_class.data));
    method_matcher_free(&matcher);
    return orphans;
}

/* Reports a class whose native methods have lost the names by which the libraries know them. */
static void check_renamed(const struct shrinking_check *check, struct class_methods class)
{
    const struct dict *index = &check->app->application.index;
    bool is_reported = false;
    EACH_NATIVE (method, class) {
        AUTO_FREE char *symbol = memory_require(jni_symbol(method->class_name, method->name));
        AUTO_FREE char *long_symbol = memory_require(jni_long_symbol(symbol, method->descriptor));
        if (build_index_all(index, (struct build_key){KEY_EXPORT, symbol}).count ||
            build_index_all(index, (struct build_key){KEY_EXPORT, long_symbol}).count ||
            method_search_registrar(&check->app->application, method))
            continue;
        struct orphans *orphans = find_orphans(check, class, method, symbol);
        struct build *lister = method_search_lister(&check->app->application, method);
        AUTO_NAMES struct name_list absent =
            !orphans && lister && dex_looks_renamed(method->class_name)
                ? classes_in_strings(check, lister, false)
                : (struct name_list){0};
        if (!orphans && absent.count == 0)
            continue;
        method->binding = BINDING_MISSING;
        if (is_reported)
            continue;
        is_reported = true;
        const struct build *build = orphans ? orphans->first->build : lister;
        struct finding found = failure_of(
            "unbound_method",
            "native method %s.%s%s is not bound, and seems to have been renamed; %s has ",
            method->class_name, method->name, method->descriptor, build->name);
        if (orphans) {
            orphans->is_reported = true;
            text_addf(&found.message, "%s, for a method of %.*s that the DEX lacks",
                      orphans->first->symbol, (int)orphans->entry.key.length,
                      orphans->entry.key.at);
        } else {
            text_addf(&found.message, "it in a table, and names %s, which the DEX lacks",
                      name_list_end(&absent));
        }
        text_add(
            &found.message, KEEP
            "-keepclasseswithmembernames,includedescriptorclasses class * { native <methods>; }");
        add_finding(check,
                    (struct subject){build->source->path, method->class_name, method->name,
                                     method->descriptor},
                    found);
    }
}

static void index_native(struct shrinking_check *check, const struct declared_method *method)
{
    AUTO_FREE char *both = memory_format("%s%s", method->name, method->descriptor);
    const char *keys[] = {both,
                          dex_looks_renamed(method->name) ? method->descriptor : method->name};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        ((struct native_entry *)dict_use(&check->natives, piece_of(keys[i])))->method = method;
}

static const struct declared_method *find_native(const struct shrinking_check *check,
                                                 struct piece key)
{
    const struct native_entry *entry = dict_find(&check->natives, key);
    return entry ? entry->method : NULL;
}

/* Tells whether the app seems to load a library. R8 leaves the libraries of code that it removes.
 */
static bool is_used(const struct shrinking_check *check, const struct build *build)
{
    for (const struct build_function *function = build->functions; function;
         function = function->next)
        if (function->declared)
            return true;
    for (const struct build_function *entry = build->registrations; entry; entry = entry->next)
        if (find_native(check, piece_of(entry->symbol)) ||
            find_native(check, piece_of(strchr(entry->symbol, '('))))
            return true;
    return android_app_mentions(check->android, build->name);
}

/* The entries of a library's tables that match no native method. */
struct stale_entries {
    struct name_list names;
    const struct build_function *first;
    const struct declared_method
        *neighbour;  /* which an entry of the same array as `first` matches */
    bool is_certain; /* one lies between two entries for the same class, and so is for that class */
};

static struct stale_entries find_stale_entries(const struct shrinking_check *check,
                                               const struct build *build)
{
    struct stale_entries stale = {0};
    const struct declared_method *before = NULL;
    bool is_after_gap = false;
    for (const struct build_function *entry = build->registrations; entry; entry = entry->next) {
        const struct declared_method *method = find_native(check, piece_of(entry->symbol));
        if (entry->starts_array)
            before = NULL, is_after_gap = false;
        if (!method) {
            name_list_add(&stale.names, entry->symbol);
            stale.first = stale.first ? stale.first : entry;
        }
        if (!stale.neighbour && (method ? is_after_gap : before != NULL))
            stale.neighbour = method ? method : before;
        stale.is_certain |=
            method && is_after_gap && before && equals(before->class_name, method->class_name);
        is_after_gap = !method;
        before = method ? method : before;
    }
    return stale;
}

/* RegisterNatives fails as a whole if the class lacks one method. Returns whether it reported. */
static bool check_tables(const struct shrinking_check *check, struct build *build)
{
    struct stale_entries stale = find_stale_entries(check, build);
    if (!stale.first)
        return false;
    AUTO_NAMES struct name_list names = stale.names;
    AUTO_FREE char *name =
        memory_require(strndup(stale.first->symbol, strcspn(stale.first->symbol, "(")));
    const struct declared_method *namesake = find_native(check, piece_of(name));
    namesake = namesake && build_names_class(build, namesake->class_name) ? namesake : NULL;
    const struct declared_method *owner = namesake ? namesake : stale.neighbour;
    struct finding found = failure_of(
        "missing_method", "%s lists %s for RegisterNatives, but no class has such a native method",
        build->source->path, name_list_end(&names));
    if (!stale.is_certain && !namesake &&
        (check->android->is_partial || !build->has_onload || !is_used(check, build)))
        found.weight = FINDING_NOTE;
    if (namesake)
        text_addf(&found.message, "; %s has %s%s", namesake->class_name, name,
                  namesake->descriptor);
    AUTO_NAMES struct name_list absent = check->android->is_partial
                                             ? (struct name_list){0}
                                             : classes_in_strings(check, build, false);
    if (absent.count > 0)
        text_addf(&found.message, "; it also names %s, which the DEX lacks",
                  name_list_end(&absent));
    if (check->android->contents.kind == PACKAGE_AAR)
        text_add(&found.message, FIX "add the classes that it was built for");
    else if (names.count == 1 && owner && (absent.count == 0 || namesake || stale.is_certain))
        text_addf(&found.message, KEEP_NATIVES, owner->class_name);
    else
        text_add(&found.message, KEEP_ALL_NATIVES);
    add_finding(check,
                (struct subject){build->source->path, owner ? owner->class_name : NULL, name},
                found);
    return true;
}

/* A string proves no lookup, so these are notes. */
static void check_strings(const struct shrinking_check *check, struct build *build, bool renamed)
{
    AUTO_NAMES struct name_list names = classes_in_strings(check, build, renamed);
    if (names.count == 0)
        return;
    AUTO_FREE char *kept = memory_copy(memory_text(&names.text));
    add_finding(
        check, (struct subject){build->source->path},
        remark_of("missing_class",
                  "%s names %s, %s, and fails if it looks %s up" KEEP
                  "-keep,includedescriptorclasses class %s { *; }",
                  build->source->path, name_list_end(&names),
                  renamed ? "with members that seem to have been renamed" : "which the DEX lacks",
                  renamed || names.count > 1 ? "one" : "it", kept));
}

/* Nothing calls a native method that was removed, unless by reflection, so this is a note. */
static void report_orphans(const struct shrinking_check *check, const struct build *build)
{
    AUTO_NAMES struct name_list classes = {0};
    EACH_ENTRY (struct orphans, orphans, &check->orphans)
        if (!orphans->is_reported && orphans->first->build == build) {
            AUTO_FREE char *name =
                memory_require(strndup(orphans->entry.key.at, orphans->entry.key.length));
            name_list_add(&classes, name);
        }
    AUTO_FREE char *kept = memory_copy(memory_text(&classes.text));
    if (classes.count > 0)
        add_finding(
            check, (struct subject){build->source->path},
            remark_of(
                "missing_method",
                "%s has functions for methods of %s that the DEX lacks, which is harmless if they "
                "were removed as unused" KEEP_NATIVES,
                build->source->path, name_list_end(&classes), kept));
}

void app_check_shrinking(struct app_check *app)
{
    struct application *application = &app->application;
    struct shrinking_check check = {
        app, app->android, {sizeof(struct orphans)}, {sizeof(struct native_entry)}};
    bool has_dex = app->android->contents.classes.table.count > 0;
    if (application->walk.classes == 0)
        return;
    for (size_t i = 0; i < application->method_count; i++)
        index_native(&check, &application->methods[i]);
    EACH_BUILD (build, application)
        index_orphans(&check, build);
    for (struct class_methods class = {0}; has_dex && application_next_class(application, &class);)
        check_renamed(&check, class);
    EACH_BUILD (build, application) {
        bool has_reported = check_tables(&check, build);
        if (!has_dex || app->android->is_partial || build != build->group || !build_is_jni(build))
            continue;
        if (!has_reported)
            check_strings(&check, build, false);
        check_strings(&check, build, true);
        report_orphans(&check, build);
    }
    dict_clear(&check.orphans);
    dict_clear(&check.natives);
}
