#include "cli/jar/families.h"

#include <sys/param.h>

#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/random_name.h"
#include "lib/base/words.h"
#include "lib/formats/library_names.h"

/* What the builds of one library differ in. */
static bool is_build_word(struct piece word)
{
    size_t digits = strspn(word.at + (word.at[0] == 'v'), "0123456789");
    if (digits > 0 && (digits + (word.at[0] == 'v') == word.length || digits > 2))
        return true;
    return library_is_platform_word(word) ||
           piece_is_among_any_case(word, "so dll dylib jnilib tmp system snapshot debug");
}

/* What their names have in common: "liblibfoo_bar64-1.2-linux-x86_64.so.3" gives "foo bar ". */
static const char *stem_of(const struct build *build, struct arena *arena)
{
    const char *path =
        build->soname && !library_has_suffix(build->name) ? build->soname : build->name;
    AUTO_TEXT struct text shape = {0};
    random_name_add_shape(&shape, path_name(path), text_add_bytes);
    AUTO_TEXT struct text stem = {0};
    EACH_PIECE (piece, memory_text(&shape), "-_.*") {
        struct piece word = piece;
        while (stem.length == 0 && word.length > 3 && starts_with(word.at, "lib"))
            word = (struct piece){word.at + 3, word.length - 3};
        const char *bits = word.length > 2 ? word.at + word.length - 2 : "";
        if (starts_with(bits, "64") && is_letter(bits[-1]))
            word.length -= 2;
        if (stem.length == 0 || !is_build_word(word))
            text_addf(&stem, "%.*s ", (int)word.length, word.at);
    }
    for (size_t i = 0; i < stem.length; i++)
        stem.data[i] = (char)lower_case(stem.data[i]);
    return memory_need(arena_copy(arena, memory_text(&stem)));
}

/* Two libraries may have one name, such as libnative.so. */
static bool has_rival(struct build *family, const struct build *build)
{
    EACH_SIBLING (other, family)
        if ((other->functions || build->functions) &&
            platform_matches(&other->platform, &build->platform))
            return true;
    return false;
}

/* Functions in common settle it, and else the name. `shared` counts them for each earlier build. */
static struct build *find_family(const struct application *application, struct build *build)
{
    struct build *by_name = NULL, *refused = NULL;
    for (struct build *other = application->builds; other != build; other = other->next) {
        bool same_stem = equals(other->stem, build->stem);
        if (other->shared > (same_stem ? 0 : MAX(other->function_count, build->function_count) / 2))
            return other->family;
        if (!same_stem || by_name || other->family == refused ||
            (other->source->holder != build->source->holder && other->functions &&
             build->functions))
            continue;
        *(has_rival(other->family, build) ? &refused : &by_name) = other->family;
    }
    return by_name ? by_name : build;
}

void families_form(struct application *application, const struct functions *functions)
{
    EACH_BUILD (build, application) {
        build->stem = stem_of(build, &application->walk.arena);
        EACH_BUILD (other, application)
            other->shared = 0;
        for (const struct function *own = build->functions; own; own = own->next)
            EACH_EXPORT (function, functions, own->symbol)
                function->build->shared++;
        build->family = find_family(application, build);
        struct build **end = &build->family->sibling;
        while (*end)
            end = &(*end)->sibling;
        *end = build->family == build ? NULL : build;
    }
}
