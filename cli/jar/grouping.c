#include "cli/jar/grouping.h"

#include <sys/param.h>

#include "cli/common/memory.h"
#include "lib/base/path.h"
#include "lib/base/random_name.h"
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

/* Returns the build that exported a function most recently, or NULL. */
static struct build *last_exporter(const struct dict *index, const struct build_function *function)
{
    struct build_list list =
        build_index_all(index, (struct build_key){KEY_EXPORT, function->symbol});
    return list.count > 0 ? list.builds[list.count - 1] : NULL;
}

/* Finds a group that has most of the build's JNI functions, or has its name and any of them. */
static struct build *group_by_functions(const struct dict *index, const struct build *build)
{
    struct build *other, *found = NULL;
    for (const struct build_function *own = build->functions; own; own = own->next) {
        if (!(other = last_exporter(index, own)))
            continue;
        size_t half = MAX(other->function_count, build->function_count) / 2;
        if (++other->group->shared > half || (!found && equals(other->stem, build->stem)))
            found = other->group;
    }
    for (const struct build_function *own = build->functions; own; own = own->next)
        if ((other = last_exporter(index, own)))
            other->group->shared = 0;
    return found;
}

/*
 * Finds a group of the same name. If it has a build for this platform already, and either has JNI
 * functions, the two are different libraries that share a name such as libnative.so.
 */
static struct build *group_by_name(const struct dict *index, const struct build *build)
{
    struct build_list groups = build_index_recent(index, (struct build_key){KEY_STEM, build->stem});
    uint64_t platform = platform_bits(&build->platform);
    EACH_LISTED (group, groups) {
        bool is_foreign = group->source->container != build->source->container &&
                          group->jni_platforms && build->functions;
        if (!is_foreign &&
            !(platform & (build->functions ? group->platforms : group->jni_platforms)))
            return group;
    }
    return NULL;
}

void grouping_place(struct dict *index, struct build *build, struct walk *walk)
{
    build->stem = stem_of(build, walk);
    struct build *group = group_by_functions(index, build);
    group = group ? group : group_by_name(index, build);
    if (group)
        group->last_sibling->sibling = build;
    build->group = group = group ? group : build;
    group->last_sibling = build;
    group->platforms |= platform_bits(&build->platform);
    group->jni_platforms |= build->functions ? platform_bits(&build->platform) : 0;
    build_index_add(index, (struct build_key){KEY_STEM, build->stem}, group);
}
