/* Works out which builds are one library for different platforms, and indexes their functions. */
#include <sys/param.h>

#include "cli/check/app_check.h"
#include "lib/base/random_name.h"
#include "lib/formats/jni_names.h"
#include "lib/formats/library_names.h"

/* Tells whether a word of a file name is a version, a platform or a suffix. */
static bool is_variant_word(struct piece word)
{
    size_t digits = strspn(word.at + (word.at[0] == 'v'), "0123456789");
    if (digits > 0 && (digits + (word.at[0] == 'v') == word.length || digits > 2))
        return true;
    return library_is_platform_word(word) ||
           piece_is_in_list_any_case(word, "so dll dylib jnilib tmp system snapshot debug");
}

/* Returns the part of a name that all builds share: "foo bar " for libfoo_bar64-1.2-linux.so.3. */
static const char *stem_of(const struct build *build, struct walk *walk)
{
    const char *name = build->name;
    if (build->soname && !library_has_suffix(name))
        name = path_name(build->soname);
    AUTO_TEXT struct text shape = {0};
    random_name_add_glob(&shape, name, text_add_bytes);
    AUTO_TEXT struct text stem = {0};
    EACH_PIECE (piece, memory_text(&shape), "-_.*") {
        struct piece word = piece;
        while (stem.length == 0 && word.length > 3 && starts_with(word.at, "lib"))
            word = (struct piece){word.at + 3, word.length - 3};
        const char *bits = word.length > 2 ? word.at + word.length - 2 : "";
        if (starts_with(bits, "64") && is_letter(bits[-1]))
            word.length -= 2;
        if (stem.length == 0 || !is_variant_word(word))
            text_addf(&stem, "%.*s ", (int)word.length, word.at);
    }
    for (size_t i = 0; i < stem.length; i++)
        stem.data[i] = (char)lower_case(stem.data[i]);
    return walk_keep_text(walk, &stem);
}

static struct build *last_exporter(const struct application *application,
                                   const struct build_function *function)
{
    return *application_find(application, (struct build_key){KEY_EXPORT, function->symbol}, 1);
}

/* Finds a group that has most of the build's JNI functions, or has its name and any of them. */
static struct build *group_by_functions(const struct application *application,
                                        const struct build *build)
{
    struct build *other, *found = NULL;
    for (const struct build_function *own = build->functions; own; own = own->next) {
        if (!(other = last_exporter(application, own)))
            continue;
        size_t half = MAX(other->function_count, build->function_count) / 2;
        if (++other->group->shared > half || (!found && equals(other->stem, build->stem)))
            found = other->group;
    }
    for (const struct build_function *own = build->functions; own; own = own->next)
        if ((other = last_exporter(application, own)))
            other->group->shared = 0;
    return found;
}

/*
 * Finds a group of the same name. If it has a build for this platform already, and either has JNI
 * functions, the two are different libraries that share a name such as libnative.so.
 */
static struct build *group_by_name(const struct application *application, const struct build *build)
{
    uint64_t platform = platform_bits(&build->platform);
    EACH_LISTED (struct build, group, builds_recent(application, KEY_STEM, build->stem)) {
        bool is_foreign = group->source->container != build->source->container &&
                          group->jni_platforms && build->functions;
        if (!is_foreign &&
            !(platform & (build->functions ? group->platforms : group->jni_platforms)))
            return group;
    }
    return NULL;
}

/* Call it for each build in turn, before its exports are indexed. */
static void add_to_group(struct application *application, struct build *build)
{
    build->stem = stem_of(build, &application->walk);
    struct source *container = build->source->container;
    build->scope = container && container->has_methods ? container : NULL;
    struct build *group = group_by_functions(application, build);
    group = group ? group : group_by_name(application, build);
    if (group)
        group->last_sibling->sibling = build;
    build->group = group = group ? group : build;
    group->last_sibling = build;
    group->platforms |= platform_bits(&build->platform);
    group->jni_platforms |= build->functions ? platform_bits(&build->platform) : 0;
    builds_add(application, group, KEY_STEM, build->stem);
    builds_add(application, build, KEY_GROUP, NULL, build->scope, group);
}

uint64_t app_check_name_ending(const char *symbol)
{
    char letters[4] = "";
    for (size_t at = jni_short_length(symbol), count = 0; at-- > 0 && count < 3;)
        if (is_letter(symbol[at]))
            letters[count++] = (char)lower_case(symbol[at]);
    return table_hash_string(letters);
}

/* Indexes a build's JNI functions, and marks those whose method is in the set `declared`. */
static void index_functions(struct application *application, struct build *build,
                            const struct dict *declared)
{
    struct method_matcher matcher = {0};
    for (struct build_function *function = build->functions; function; function = function->next) {
        method_read_symbol(&matcher, function->symbol);
        const char *class = memory_text(&matcher.their_class);
        uint64_t ending = app_check_name_ending(memory_text(&matcher.plain));
        AUTO_TEXT struct text method = text_of("%s.%s", class, matcher.their_method);
        function->declared = dict_find(declared, dict_key(&method));
        if (function->exported) {
            table_insert(&build->by_symbol, &function->by_symbol,
                         table_hash_string(function->symbol));
            builds_add(application, build, KEY_EXPORT, function->symbol);
        }
        table_insert(&build->by_class, &function->by_class, table_hash_string(class));
        table_insert(&build->by_ending, &function->by_ending, ending);
        builds_add(application, build, KEY_CLASS, class);
        builds_add(application, build, KEY_CLASS, class, build->source->container);
        builds_add(application, build, KEY_ENDING, NULL, build->scope, .number = ending);
    }
    method_matcher_free(&matcher);
    for (struct build_function *entry = build->registrations; entry; entry = entry->next) {
        table_insert(&build->by_symbol, &entry->by_symbol, table_hash_string(entry->symbol));
        builds_add(application, build, KEY_EXPORT, entry->symbol);
    }
}

static bool is_needed_as(const struct application *application, const struct build *build,
                         const char *name)
{
    EACH_LISTED (struct build, user, builds_recent(application, KEY_NEEDED, name))
        if (user->group != build->group)
            return true;
    return false;
}

static bool is_dependency(const struct application *application, struct build *group)
{
    bool is_needed = false;
    EACH_SIBLING (build, group) {
        if (build_is_jni(build))
            return false;
        is_needed |= is_needed_as(application, build, build->name) ||
                     is_needed_as(application, build, build->soname);
    }
    return is_needed;
}

/* Returns a build that lists the method for RegisterNatives and names its class, or NULL. */
static struct build *find_lister(const struct application *application,
                                 const struct declared_method *method)
{
    AUTO_FREE char *entry = memory_format("%s%s", method->name, method->descriptor);
    EACH_LISTED (struct build, build, builds_recent(application, KEY_EXPORT, entry))
        if (build_names_class(build, method->class_name))
            return build;
    return NULL;
}

void app_check_group(struct application *application)
{
    AUTO_DICT struct dict declared = {sizeof(struct dict_entry)};
    for (size_t i = 0; i < application->method_count; i++) {
        struct declared_method *method = &application->methods[i];
        AUTO_TEXT struct text key = text_of("%s.%s", method->class_name, method->name);
        dict_use(&declared, dict_key(&key));
    }
    EACH_BUILD (build, application) {
        add_to_group(application, build);
        index_functions(application, build, &declared);
        EACH_STRING (name, build->dependencies)
            builds_add(application, build, KEY_NEEDED, name);
        if (!build->has_onload)
            continue;
        builds_add(application, build, KEY_ONLOAD, NULL, build->platform.architecture);
        if (build->group->has_registrar)
            continue;
        build->group->has_registrar = true;
        builds_add(application, build, KEY_REGISTRAR);
        builds_add(application, build, KEY_REGISTRAR, NULL, build->source->container);
    }
    EACH_BUILD (group, application)
        group->is_dependency = group == group->group && is_dependency(application, group);
    for (size_t i = 0; i < application->method_count; i++)
        application->methods[i].lister = find_lister(application, &application->methods[i]);
}
