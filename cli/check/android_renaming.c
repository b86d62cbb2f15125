/*
 * Finds the JNI functions whose methods R8 has renamed or removed. R8 cannot see what a library
 * refers to, so it changes whatever no rule keeps.
 */
#include "cli/check/app_check.h"
#include "lib/base/android.h"
#include "lib/formats/jni_names.h"

enum {
    MAX_CANDIDATES = 256
};

/* The exported functions of one class that no native method declares. The key is the class. */
struct orphans {
    struct dict_entry entry; /* `block` is the class's name as a string */
    const struct build_function *first;
    size_t count; /* in the build of `first` */
    bool is_reported;
};

static void index_orphans(struct dict *index, const struct build *build)
{
    struct method_matcher matcher = {0};
    for (const struct build_function *own = build->functions; own; own = own->next) {
        if (own->declared || !own->exported || !method_read_symbol(&matcher, own->symbol))
            continue;
        struct orphans *orphans = dict_use(index, piece_of(matcher.their_class.data));
        if (!orphans->first)
            orphans->first = own, orphans->entry.block = memory_copy(matcher.their_class.data);
        orphans->count += orphans->first->build == build;
    }
    method_matcher_free(&matcher);
}

/* Guesses a class's old name. R8 often leaves the package, and removes methods but adds none. */
static struct orphans *find_old_class(const struct app_check *check, const struct dict *index,
                                      struct class_methods class,
                                      const struct declared_method *method)
{
    const char *name = method->class_name, *dot = strrchr(name, '.');
    size_t count = (size_t)(class.end - class.first), looked_at = 0;
    struct orphans *best = NULL;
    unsigned best_score = 0;
    EACH_ENTRY (struct orphans, orphans, index) {
        if (++looked_at > MAX_CANDIDATES)
            break;
        AUTO_FREE char *symbol = memory_require(jni_symbol(orphans->entry.block, method->name));
        bool fits = android_looks_renamed(method->name)
                        ? orphans->count >= count
                        : build_exports(orphans->first->build, symbol);
        bool has_package = dot && strncmp(orphans->entry.block, name, (size_t)(dot - name)) == 0;
        unsigned score =
            1 + (orphans->count == count) + 2 * has_package + 4 * !orphans->is_reported;
        if (fits && score > best_score &&
            !dict_find(&check->android->contents.classes, orphans->entry.key))
            best = orphans, best_score = score;
    }
    return best;
}

/* Returns the functions that seem to be for an unbound method under its old name, or NULL. */
static struct orphans *find_orphans(const struct app_check *check, const struct dict *index,
                                    struct class_methods class,
                                    const struct declared_method *method)
{
    const struct application *application = &check->application;
    AUTO_FREE char *symbol = memory_require(jni_symbol(method->class_name, method->name));
    AUTO_FREE char *long_symbol = memory_require(jni_long_symbol(symbol, method->descriptor));
    if (*builds_all(application, KEY_EXPORT, symbol) ||
        *builds_all(application, KEY_EXPORT, long_symbol) || method->lister)
        return NULL;
    struct orphans *own = dict_find(index, piece_of(method->class_name));
    if (own || !android_looks_renamed(method->class_name))
        return android_looks_renamed(method->name) ? own : NULL;
    return find_old_class(check, index, class, method);
}

/* Marks each renamed method of a class as missing, and reports the first. */
static void check_class(struct app_check *check, const struct dict *index,
                        struct class_methods class)
{
    bool is_reported = false;
    EACH_NATIVE (method, class) {
        struct orphans *orphans = find_orphans(check, index, class, method);
        if (orphans)
            method->binding = BINDING_MISSING;
        if (!orphans || is_reported)
            continue;
        is_reported = orphans->is_reported = true;
        const struct build *build = orphans->first->build;
        findings_add_about(
            check->findings,
            (struct subject){build->source->path, method->class_name, method->name,
                             method->descriptor},
            failure_of("unbound_method",
                       "native method %s.%s%s is not bound, and seems to have been renamed; %s has "
                       "%s, for a method of %s that the DEX lacks" KEEP_NATIVE_NAMES,
                       method->class_name, method->name, method->descriptor, build->name,
                       orphans->first->symbol, (char *)orphans->entry.block));
    }
}

/* Only reflection could call a native method that R8 removed, so this is a note. */
static void report_removed(struct app_check *check, const struct build *build,
                           struct name_list *classes)
{
    const char *names = name_list_end(classes);
    if (classes->count > 0)
        findings_add_about(
            check->findings, (struct subject){build->source->path},
            remark_of("missing_method",
                      "%s has functions for methods of %s that the DEX lacks, which is "
                      "harmless if they were removed as unused" KEEP_NATIVES,
                      build->source->path, names, classes->count > NAME_LIST_LENGTH ? "*" : names));
    name_list_free(classes);
    *classes = (struct name_list){NAME_LIST_LENGTH};
}

void app_check_renaming(struct app_check *check)
{
    AUTO_DICT struct dict index = {sizeof(struct orphans)};
    EACH_BUILD (build, &check->application)
        index_orphans(&index, build);
    for (size_t i = 0; i < check->application.class_count; i++)
        check_class(check, &index, check->application.classes[i]);
    struct name_list classes = {NAME_LIST_LENGTH};
    EACH_ENTRY (const struct orphans, orphans, &index) {
        const struct orphans *next = (const struct orphans *)orphans->entry.newer;
        if (!orphans->is_reported && !check->android->is_partial)
            name_list_add(&classes, orphans->entry.block);
        if (!next || next->first->build != orphans->first->build)
            report_removed(check, orphans->first->build, &classes);
    }
}
