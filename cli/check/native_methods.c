/* Checks that every build of a library exports a JNI function for each of its native methods. */
#include "cli/check/app_check.h"
#include "lib/diagnosis/diagnosis.h"
#include "lib/formats/jni_names.h"

enum {
    MAX_COMPARISONS = 4000000 /* a few seconds' work; past it, a search takes its first candidate */
};

/* Loops over a build's functions for a class, whose name has dots. Only hashes are compared. */
#define EACH_OF_CLASS(item, build, name)                                                           \
    EACH_WITH_HASH (struct build_function, item, by_class, &(build)->by_class,                     \
                    table_hash_string(name))

struct nearest_function {
    enum method_match match;
    const struct build_function *function; /* NULL if `match` is METHOD_NONE */
};

/* One search for the function that is closest to a method's. */
struct nearest_search {
    struct application *application;
    const struct declared_method *method;
    const struct build *build; /* the only build to search, or NULL */
    struct method_matcher matcher;
    struct nearest_function best;
};

/* Updates the best match. Returns false once the time for all searches is used up. */
static bool compare_function(struct nearest_search *search, const struct build_function *function)
{
    const struct declared_method *method = search->method;
    struct nearest_function *best = &search->best;
    enum method_match match = method_match(&search->matcher, function->symbol);
    /* Another declared method's function is not a near miss, except for a shaded class. */
    bool is_shaded = match == METHOD_RELOCATED &&
                     (search->build || function->build->source->container == method->container);
    if (function->declared && match > METHOD_OVERLOAD && !is_shaded)
        match = search->build && equals(search->matcher.their_class.data, method->class_name)
                    ? METHOD_SAME_CLASS
                    : METHOD_NONE;
    if (match < METHOD_UNRELATED &&
        (match < best->match || (match == best->match && function->exported)))
        *best = (struct nearest_function){match, function};
    return ++search->application->comparisons < MAX_COMPARISONS;
}

/* Most near misses under another class's name keep the last letters of the method's name. */
static void search_build(struct nearest_search *search, const struct build *build, uint64_t ending)
{
    EACH_OF_CLASS (function, build, search->method->class_name)
        if (!compare_function(search, function))
            break;
    EACH_WITH_HASH (struct build_function, function, by_ending, &build->by_ending, ending)
        if (!compare_function(search, function))
            break;
}

/*
 * Returns the function in `build` that is closest to `symbol`, the method's short JNI name. If
 * `build` is NULL, searches all builds, but skips the functions of other declared methods.
 */
static struct nearest_function find_nearest(struct application *application,
                                            const struct declared_method *method,
                                            const char *symbol, const struct build *build)
{
    struct nearest_search search = {
        application, method, build, {method->class_name, method->name, symbol}, {METHOD_NONE}};
    uint64_t ending = app_check_name_ending(symbol);
    if (build)
        search_build(&search, build, ending);
    /* A library packaged with its own native classes is not a candidate for another archive's. */
    const struct source *scopes[] = {NULL, method->container};
    for (size_t i = 0; !build && i < COUNT_OF(scopes); i++)
        EACH_LISTED (struct build, other,
                     builds_recent(application, KEY_ENDING, NULL, scopes[i], .number = ending))
            search_build(&search, other, ending);
    method_matcher_free(&search.matcher);
    return search.best;
}

/* Finds a library with functions for the class, preferring one in the class's own container. */
static struct build *library_by_functions(const struct application *application,
                                          const struct declared_method *method)
{
    void **builds = builds_recent(application, KEY_CLASS, method->class_name, method->container);
    if (!*builds)
        builds = builds_recent(application, KEY_CLASS, method->class_name);
    struct build *library = NULL;
    unsigned best = 0;
    EACH_LISTED (struct build, build, builds) {
        EACH_OF_CLASS (function, build, method->class_name) {
            unsigned score = 1 + 2u * function->declared + function->exported;
            library = score > best ? build->group : library;
            best = score > best ? score : best;
        }
    }
    return library;
}

/* Finds the library of a renamed or moved class: one with near misses for half of its methods. */
static struct build *library_by_near_misses(struct application *application,
                                            struct class_methods class)
{
    struct build *library = NULL;
    ptrdiff_t count = 0;
    EACH_NATIVE (method, class) {
        AUTO_FREE char *symbol = memory_require(jni_symbol(method->class_name, method->name));
        const struct build_function *near =
            find_nearest(application, method, symbol, NULL).function;
        library = library || !near ? library : near->build->group;
        count += near && near->build->group == library;
    }
    return 2 * count >= class.end - class.first ? library : NULL;
}

/*
 * Finds the last library that the class passes to System.loadLibrary. Returns NULL if any of them
 * is absent or implements another class, because a class for Windows, say, may load a library that
 * has the same name as an unrelated one for Linux.
 */
static struct build *library_by_loads(const struct application *application,
                                      const struct declared_method *method)
{
    const struct build *build = NULL;
    EACH_STRING (name, method->loads) {
        AUTO_FREE char *file_name = memory_format("lib%s.so", name);
        build = *builds_recent(application, KEY_FILE, file_name);
        if (!build || !build->group)
            return NULL;
        for (const struct build_function *own = build->functions; own; own = own->next)
            if (own->declared)
                return NULL;
    }
    return build ? build->group : NULL;
}

/* Returns the group of builds that implements the class, or is meant to; NULL if there is none. */
static struct build *library_of_class(struct application *application, struct class_methods class)
{
    struct build *library = library_by_functions(application, class.first);
    EACH_NATIVE (method, class)
        if (!library && method->lister)
            library = method->lister->group;
    library = library ? library : library_by_near_misses(application, class);
    return library ? library : library_by_loads(application, class.first);
}

/* A native method that is being checked, and the symbols that could implement it. */
struct method_check {
    struct application *application;
    struct declared_method *method;
    /* The short JNI name, the long one with argument types, and any entry for RegisterNatives. */
    const char *symbols[3];
    void **exporters[3];
    struct build **builds; /* that have to export it */
    size_t build_count;
};

/* A build that does not export the method. */
struct missing_export {
    struct build *build; /* NULL once it has been reported */
    struct nearest_function near;
    const struct build *registrar; /* a build that may register the method instead, or NULL */
};

/*
 * Returns a build that exports the method: `build` itself, or another library for its platform. If
 * `build` is NULL, any build will do.
 */
static const struct build *find_exporter(const struct method_check *check,
                                         const struct build *build)
{
    for (size_t i = 0; build && i < COUNT_OF(check->symbols); i++)
        if (build_exports(build, check->symbols[i]))
            return build;
    for (size_t i = 0; i < COUNT_OF(check->exporters); i++)
        EACH_LISTED (struct build, other, check->exporters[i])
            if (!build || (platform_matches(&other->platform, &build->platform) &&
                           (other->group != build->group || !equals(other->stem, build->stem))))
                return other;
    return NULL;
}

static void add_build(struct method_check *check, struct build *build)
{
    if (build->is_judged)
        *MEMORY_APPEND(check->builds, check->build_count) = build;
}

/*
 * Lists the builds of a library that have to export the method. If a class is in the same archive
 * as its library, a build in another archive may belong to another release. That build counts only
 * if it adds a platform and its archive has no native methods of its own.
 */
static void choose_builds(struct method_check *check, struct build *library)
{
    const struct source *container = check->method->container;
    void **own = builds_all(check->application, KEY_GROUP, NULL, container, library);
    check->build_count = 0;
    if (!container || !*own) {
        EACH_SIBLING (build, library)
            add_build(check, build);
        return;
    }
    uint64_t covered = 0;
    EACH_LISTED (struct build, build, own) {
        add_build(check, build);
        covered |= platform_bits(&build->platform);
    }
    EACH_LISTED (struct build, build,
                 builds_all(check->application, KEY_GROUP, NULL, NULL, library))
        if (!build->source->container || !(covered & platform_bits(&build->platform)))
            add_build(check, build);
}

/*
 * Returns a build that may call RegisterNatives for a missing method, or NULL. A build that
 * contains the method's name and descriptor as strings may do so from any function. A build with a
 * JNI_OnLoad is assumed to, unless the function is clearly present under a wrong name. On
 * Android, it must also have the name of a method whose siblings it exports.
 */
static const struct build *find_registrar(const struct method_check *check,
                                          const struct missing_export *missing)
{
    const struct declared_method *method = check->method;
    struct build *build = missing->build;
    enum method_match match = missing->near.match;
    bool is_misnamed = match != METHOD_NONE && match != METHOD_OVERLOAD &&
                       match != METHOD_MISSPELT && match != METHOD_SAME_CLASS;
    bool is_absent = build->platform.abi &&
                     table_first(&build->by_class, table_hash_string(method->class_name)) &&
                     !strstr(build_strings(build), method->name);
    if ((build->has_onload && !is_misnamed && !is_absent) ||
        (build_has_string(build, method->name) && build_has_string(build, method->descriptor)))
        return build;
    void **others =
        builds_recent(check->application, KEY_ONLOAD, NULL, build->platform.architecture);
    EACH_LISTED (struct build, other, others) {
        if (other->group == build->group || !platform_matches(&other->platform, &build->platform))
            continue;
        bool is_related = table_first(&other->by_class, table_hash_string(method->class_name));
        EACH_STRING (name, build->dependencies)
            is_related |= equals(other->soname, name) || equals(other->name, name);
        if ((is_related && !is_misnamed && (!is_absent || build_has_string(other, method->name))) ||
            (build_names_class(other, method->class_name) && build_has_string(other, method->name)))
            return other;
    }
    return NULL;
}

/* Tells whether two builds lack the method in the same way, so that one finding covers both. */
static bool have_same_cause(const struct missing_export *one, const struct missing_export *other)
{
    if (one->build->is_targeted != other->build->is_targeted ||
        !one->registrar != !other->registrar || one->near.match != other->near.match)
        return false;
    if (one->near.match == METHOD_NONE || one->near.match == METHOD_SAME_CLASS)
        return true;
    /* C++ symbols may differ, because jlong is mangled differently for 32 and 64 bits. */
    const struct build_function *first = one->near.function, *second = other->near.function;
    return first->exported == second->exported &&
           (equals(first->symbol, second->symbol) ||
            (starts_with(first->symbol, "_Z") && starts_with(second->symbol, "_Z")));
}

/* Appends what the build has in place of the method's function, and the remedy. */
static void add_evidence(struct text *message, const struct method_check *check,
                         const struct missing_export *missing)
{
    const struct declared_method *method = check->method;
    const struct build_function *function = missing->near.function;
    const struct source *source = missing->build->source;
    const struct build *exporter = find_exporter(check, NULL);
    struct method_matcher matcher = {method->class_name, method->name, check->symbols[0]};
    if (exporter && missing->near.match >= METHOD_SAME_CLASS)
        text_addf(message, "%s lacks %s, which %s has; build both from one release", source->path,
                  matcher.symbol, exporter->source->path);
    else if (missing->near.match == METHOD_SAME_CLASS && source->in_archive &&
             source->container == method->container)
        text_addf(message,
                  "%s has other methods of this class, but no %s; build both from one release, or "
                  "remove the method if it was never implemented",
                  source->path, matcher.symbol);
    else if (function && method_match(&matcher, function->symbol) != METHOD_NONE)
        diagnose_method_difference(message, &matcher,
                                   &(struct method_near){missing->near.match, function->symbol,
                                                         function->exported, source->path},
                                   method->container_path);
    else
        text_addf(message,
                  "%s has no %s or anything like it (a stripped file shows no hidden function); "
                  "define it with JNIEXPORT",
                  source->path, matcher.symbol);
    method_matcher_free(&matcher);
}

/* Reports the first build of `list` together with the later ones that have the same cause. */
static void report_missing(const struct method_check *check, struct missing_export *list,
                           size_t count, struct findings *findings)
{
    const struct declared_method *method = check->method;
    struct missing_export first = *list;
    struct finding found =
        first.registrar ? remark_of("cannot_tell", "cannot tell if native method %s.%s%s is bound",
                                    method->class_name, method->name, method->descriptor)
                        : failure_of("unbound_method", "native method %s.%s%s is not bound",
                                     method->class_name, method->name, method->descriptor);
    found.weight = first.build->is_targeted ? found.weight : FINDING_NOTE;
    AUTO_TEXT struct text platforms = {0};
    size_t reported = 0;
    for (size_t i = 0; i < count; i++) {
        if (!list[i].build || !have_same_cause(&first, &list[i]))
            continue;
        platform_add_to_list(&platforms, &list[i].build->platform);
        list[i].build = NULL;
        reported++;
    }
    text_addf(&found.message, " on %s: ",
              reported == check->build_count && reported > 3 ? "any platform"
                                                             : memory_text(&platforms));
    if (first.registrar)
        text_addf(&found.message, "%s may register it. If not: ", first.registrar->source->path);
    add_evidence(&found.message, check, &first);
    findings_add_about(findings,
                       (struct subject){first.build->source->path, method->class_name, method->name,
                                        method->descriptor},
                       found);
}

/* Sets the method's `binding`, and reports each build of its library that lacks the function. */
static void check_method(struct app_check *app, struct declared_method *method,
                         struct build *library)
{
    AUTO_FREE char *symbol = memory_require(jni_symbol(method->class_name, method->name));
    AUTO_FREE char *long_symbol = memory_require(jni_long_symbol(symbol, method->descriptor));
    AUTO_FREE char *entry = memory_format("%s%s", method->name, method->descriptor);
    struct application *application = &app->application;
    struct method_check check = {
        application, method, {symbol, long_symbol, method->lister ? entry : symbol}};
    for (size_t i = 0; i < COUNT_OF(check.symbols); i++)
        check.exporters[i] = builds_recent(application, KEY_EXPORT, check.symbols[i]);
    choose_builds(&check, library);

    /* A class's methods may be spread over several libraries. */
    const struct build *exporter = find_exporter(&check, NULL);
    bool is_elsewhere = exporter && exporter->group != library;
    for (size_t i = 0; is_elsewhere && i < check.build_count; i++)
        is_elsewhere = find_exporter(&check, check.builds[i]) != check.builds[i];
    if (is_elsewhere)
        choose_builds(&check, exporter->group);

    AUTO_FREE struct missing_export *list = NULL;
    size_t count = 0;
    for (size_t i = 0; i < check.build_count; i++) {
        struct build *build = check.builds[i];
        if (find_exporter(&check, build)) {
            method->binding = method->binding ? method->binding : BINDING_BOUND;
            continue;
        }
        struct missing_export missing = {build, find_nearest(application, method, symbol, build)};
        missing.registrar = find_registrar(&check, &missing);
        if (!missing.registrar || method->binding != BINDING_MISSING)
            method->binding = missing.registrar ? BINDING_UNKNOWN : BINDING_MISSING;
        if (!missing.registrar || missing.near.match < METHOD_SAME_CLASS)
            *MEMORY_APPEND(list, count) = missing;
        else if (!method->registrar)
            method->registrar = missing.registrar;
    }
    for (size_t i = 0; i < count; i++)
        if (list[i].build)
            report_missing(&check, &list[i], count - i, app->findings);
    free(check.builds);
}

/*
 * Looks for a build with a JNI_OnLoad that contains the name of a class that has no library. Only
 * one build per library is searched, because each search rereads the file.
 */
static const struct build *registrar_of_class(const struct application *application,
                                              const struct declared_method *method)
{
    const struct source *containers[] = {method->container, NULL};
    for (size_t i = 0; i < COUNT_OF(containers); i++)
        EACH_LISTED (struct build, build,
                     builds_recent(application, KEY_REGISTRAR, NULL, containers[i]))
            if (build_names_class(build, method->class_name))
                return build;
    return NULL;
}

static struct finding undecided_note(const struct declared_method *first, size_t count,
                                     bool any_onload)
{
    AUTO_TEXT struct text methods =
        text_of("%zu native %s of %s (%s.%s%s)", count, plural(count, "method", "methods"),
                first->container_path, first->class_name, first->name, count > 1 ? ", ..." : "");
    const char *subject = text_string(&methods), *them = plural(count, "it", "them");
    const struct build *registrar = first->registrar;
    if (registrar)
        return remark_of("cannot_tell", "cannot tell for %s: %s%s may register %s", subject,
                         registrar->has_onload ? "JNI_OnLoad of " : "", registrar->source->path,
                         them);
    if (any_onload)
        return remark_of("no_library",
                         "cannot tell for %s: no library among the inputs exports %s, and none "
                         "with a JNI_OnLoad names the class",
                         subject, them);
    return remark_of("no_library", "no library among the inputs implements %s", subject);
}

static int compare_keys(const void *first, const void *second)
{
    struct piece one = (*(struct dict_entry *const *)first)->key;
    struct piece other = (*(struct dict_entry *const *)second)->key;
    return memcmp(one.at, other.at, one.length < other.length ? one.length : other.length);
}

/* Adds one note per container and registrar, on methods that are neither bound nor reported. */
static void report_undecided(const struct application *application, struct findings *findings)
{
    bool any_onload = *builds_all(application, KEY_REGISTRAR);
    AUTO_DICT struct dict notes = EMPTY_INDEX;
    for (size_t i = 0; i < application->method_count; i++) {
        const struct declared_method *method = &application->methods[i];
        AUTO_TEXT struct text key = {0};
        dict_key_add(&key, method->container_path);
        dict_key_add(&key, method->registrar ? method->registrar->source->path : NULL);
        if (method->binding == BINDING_NO_LIBRARY ||
            (method->binding == BINDING_UNKNOWN && method->registrar))
            index_add(&notes, dict_key(&key), method);
    }
    dict_sort(&notes, compare_keys);
    EACH_ENTRY (const struct index_entry, methods, &notes)
        findings_add_about(findings, (struct subject){methods->entry.key.at},
                           undecided_note(*methods->items, methods->count, any_onload));
}

static void add_json(struct text *json, const struct declared_method *method)
{
    static const char *const states[] = {[BINDING_NO_LIBRARY] = "no_library",
                                         [BINDING_BOUND] = "bound",
                                         [BINDING_UNKNOWN] = "cannot_tell",
                                         [BINDING_MISSING] = "missing"};
    json_out_open(json, NULL, "{");
    json_out_string(json, "class", method->class_name);
    json_out_string(json, "method", method->name);
    json_out_string(json, "descriptor", method->descriptor);
    json_out_path(json, method->container_path);
    json_out_string(json, "state", states[method->binding]);
    text_add(json, "}");
}

void app_check_methods(struct app_check *check)
{
    struct application *application = &check->application;
    for (size_t i = 0; i < application->class_count; i++) {
        struct class_methods class = application->classes[i];
        struct build *library = library_of_class(application, class);
        const struct build *registrar =
            library ? NULL : registrar_of_class(application, class.first);
        EACH_NATIVE (method, class) {
            if (method->binding != BINDING_MISSING) /* as app_check_renaming has reported */
                check_method(check, method, library);
            if (!library && method->binding != BINDING_MISSING) {
                method->binding = registrar ? BINDING_UNKNOWN : BINDING_NO_LIBRARY;
                method->registrar = registrar;
            }
            check->count.bindings[method->binding]++;
            if (check->wants_json)
                add_json(&check->findings->methods, method);
        }
    }
    report_undecided(application, check->findings);
}
