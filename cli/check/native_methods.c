/* Checks that every build of a library exports a JNI function for each of its native methods. */
#include "cli/check/app_check.h"
#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/jar/method_search.h"
#include "lib/diagnosis/diagnosis.h"
#include "lib/formats/jni_names.h"
#include "lib/formats/json_out.h"

/* A native method that is being checked, and the symbols that could implement it. */
struct method_check {
    struct application *application;
    struct declared_method *method;
    /* The short JNI name, the long one with argument types, and any entry for RegisterNatives. */
    const char *symbols[3];
    struct build_list exporters[3];
    size_t build_count; /* that have to export it */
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
    for (size_t i = 0; i < COUNT_OF(check->exporters); i++) {
        struct build_list exporters = check->exporters[i];
        EACH_LISTED (other, exporters)
            if (!build || (platform_matches(&other->platform, &build->platform) &&
                           (other->group != build->group || !equals(other->stem, build->stem))))
                return other;
    }
    return NULL;
}

/*
 * Lists the builds of a library that have to export the method, for the caller to free. If a class
 * is in the same archive as its library, a build in another archive may belong to another release.
 * That build counts only if it adds a platform and its archive has no native methods of its own.
 */
static struct build_list builds_to_check(const struct method_check *check, struct build *library)
{
    const struct dict *index = &check->application->index;
    const struct source *container = check->method->container;
    struct build_list result = {0}, own = {0};
    struct build_list others =
        build_index_all(index, (struct build_key){KEY_GROUP, NULL, NULL, library});
    if (container)
        own = build_index_all(index, (struct build_key){KEY_GROUP, NULL, container, library});
    uint64_t covered = 0;
    EACH_LISTED (build, own) {
        *MEMORY_APPEND(result.builds, result.count) = build;
        covered |= platform_bits(&build->platform);
    }
    if (result.count == 0)
        EACH_SIBLING (build, library)
            *MEMORY_APPEND(result.builds, result.count) = build;
    else
        EACH_LISTED (build, others)
            if (!build->source->container || !(covered & platform_bits(&build->platform)))
                *MEMORY_APPEND(result.builds, result.count) = build;
    return result;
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
    struct build_list others =
        build_index_recent(&check->application->index,
                           (struct build_key){KEY_ONLOAD, NULL, build->platform.architecture});
    EACH_LISTED (other, others) {
        if (other->group == build->group || !platform_matches(&other->platform, &build->platform))
            continue;
        bool is_related = table_first(&other->by_class, table_hash_string(method->class_name));
        EACH_STRING (name, build->dependencies)
            is_related |= build_satisfies(other, name);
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

/* Returns the class's library, unless only another library exports this method. */
static struct build *library_of_method(const struct method_check *check, struct build *library)
{
    const struct build *exporter = find_exporter(check, NULL);
    struct build_list builds = exporter && exporter->group != library
                                   ? builds_to_check(check, library)
                                   : (struct build_list){0};
    AUTO_FREE struct build **allocated = builds.builds;
    EACH_LISTED (build, builds)
        if (find_exporter(check, build) == build)
            return library;
    return exporter ? exporter->group : library;
}

/* Sets the method's `binding`, and reports each build of its library that lacks the function. */
static void check_method(struct app_check *app, struct declared_method *method,
                         struct build *library)
{
    AUTO_FREE char *symbol = memory_require(jni_symbol(method->class_name, method->name));
    AUTO_FREE char *long_symbol = memory_require(jni_long_symbol(symbol, method->descriptor));
    AUTO_FREE char *entry = method_search_registrar(&app->application, method)
                                ? memory_format("%s%s", method->name, method->descriptor)
                                : NULL;
    struct method_check check = {
        &app->application, method, {symbol, long_symbol, entry ? entry : symbol}};
    for (size_t i = 0; i < COUNT_OF(check.symbols); i++)
        check.exporters[i] = build_index_recent(&app->application.index,
                                                (struct build_key){KEY_EXPORT, check.symbols[i]});
    struct build_list builds = builds_to_check(&check, library_of_method(&check, library));
    AUTO_FREE struct build **allocated = builds.builds;
    AUTO_FREE struct missing_export *list = NULL;
    size_t count = 0;
    EACH_LISTED (build, builds) {
        if (!build->is_judged)
            continue;
        check.build_count++;
        if (find_exporter(&check, build)) {
            method->binding = method->binding ? method->binding : BINDING_BOUND;
            continue;
        }
        struct missing_export missing = {
            build, method_search_nearest(&app->application, method, symbol, build)};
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
}

/*
 * Handles a class that has no library, by looking for a build with a JNI_OnLoad that contains the
 * class's name. Only one build per library is searched, because each search rereads the file.
 */
static void check_class_without_library(const struct application *application,
                                        struct class_methods class)
{
    const struct build *registrar = NULL;
    const struct source *containers[] = {class.first->container, NULL};
    for (size_t i = 0; i < COUNT_OF(containers); i++) {
        struct build_list builds = build_index_recent(
            &application->index, (struct build_key){KEY_REGISTRAR, NULL, containers[i]});
        EACH_LISTED (build, builds)
            if (!registrar && build_names_class(build, class.first->class_name))
                registrar = build;
    }
    EACH_NATIVE (method, class) {
        if (method->binding == BINDING_MISSING)
            continue;
        method->binding = registrar ? BINDING_UNKNOWN : BINDING_NO_LIBRARY;
        method->registrar = registrar;
    }
}

/* Tells whether a method is neither known to be bound nor a fault, and has not been reported. */
static bool is_undecided(const struct declared_method *method)
{
    return method->binding == BINDING_NO_LIBRARY ||
           (method->binding == BINDING_UNKNOWN && method->registrar);
}

/* Sorts undecided methods first. Those that compare equal are reported in one note. */
static int compare_notes(const struct declared_method *one, const struct declared_method *other)
{
    int order = is_undecided(other) - is_undecided(one);
    order = order ? order : strcmp(one->container_path, other->container_path);
    return order ? order
                 : strcmp(one->registrar ? one->registrar->source->path : "",
                          other->registrar ? other->registrar->source->path : "");
}

static int compare_for_notes(const void *one, const void *other)
{
    int order = compare_notes(one, other);
    return order ? order : application_compare_methods(one, other);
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

/* Adds one note per container and registrar. This reorders the methods, so it must come last. */
static void report_undecided(struct application *application, struct findings *findings)
{
    bool any_onload = false;
    EACH_BUILD (build, application)
        any_onload |= build->has_onload;
    struct declared_method *first = application->methods, *last = first + application->method_count;
    qsort(first, application->method_count, sizeof *first, compare_for_notes);
    for (struct declared_method *end = first; first < last && is_undecided(first); first = end) {
        while (end < last && compare_notes(first, end) == 0)
            end++;
        struct finding note = undecided_note(first, (size_t)(end - first), any_onload);
        note.path = first->container_path;
        findings_add(findings, note);
    }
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
    for (struct class_methods class = {0}; application_next_class(application, &class);) {
        struct build *library = method_search_library(application, class);
        EACH_NATIVE (method, class)
            if (method->binding != BINDING_MISSING) /* as app_check_renaming has reported */
                check_method(check, method, library);
        if (!library)
            check_class_without_library(application, class);
        EACH_NATIVE (method, class) {
            check->count.bindings[method->binding]++;
            if (check->wants_json)
                add_json(&check->findings->methods, method);
        }
    }
    if (application->method_count > 0)
        report_undecided(application, check->findings);
}
