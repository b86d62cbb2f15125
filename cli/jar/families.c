#include "cli/jar/families.h"

#include <sys/param.h>

#include "cli/common/memory.h"
#include "cli/report/stem.h"
#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "lib/formats/library_names.h"

static const char *stem_of(const struct build *build, struct arena *arena)
{
    const char *name = build->name;
    AUTO_FREE char *stem =
        stem_of_path(build->soname && !library_has_suffix(name) ? build->soname : name);
    return memory_need(arena_copy(arena, stem));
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
