/* Two versions of one library in one application, as opposed to variants that ship together. */
#include "cli/check/artefact.h"
#include "cli/common/console.h"
#include "lib/base/path.h"

/* The first "1.2" or "1.2.3" in its file's name; empty if there is none. */
static struct piece version_in(const struct source *source)
{
    for (const char *at = path_name(source->name); *at; at++) {
        size_t length = is_digit(*at) ? strspn(at, "0123456789.") : 0;
        length -= length > 0 && at[length - 1] == '.';
        if (length > 0 && memchr(at, '.', length))
            return (struct piece){at, length};
    }
    return (struct piece){"", 0};
}

static bool name_one_version(const struct source *one, const struct source *other)
{
    struct piece first = version_in(one), second = version_in(other);
    return first.length == second.length && memcmp(first.at, second.at, first.length) == 0;
}

static const struct source *web_application_of(const struct source *source)
{
    while (source && !ends_with(source->name, ".war"))
        source = source->holder;
    return source;
}

/* A shaded copy lies below a longer package, and its own classes unpack it. */
static bool is_relocation(const struct source *copy, const struct source *original)
{
    return strlen(copy->name) > strlen(original->name) && ends_with(copy->name, original->name) &&
           strchr(original->name, '/') != strrchr(original->name, '/');
}

static bool are_two_versions(const struct build *build, const struct build *rival)
{
    const struct source *one = build->source, *other = rival->source;
    const struct source *war = web_application_of(one), *other_war = web_application_of(other);
    if (!platform_matches(&build->platform, &rival->platform) ||
        equals(build->digest, rival->digest) || (war && other_war && war != other_war) ||
        (!build_is_jni(build) && !equals(build->soname, rival->soname)))
        return false;
    bool same_stem = equals(build->stem, rival->stem);
    if (one->holder && one->holder == other->holder)
        return same_stem && !name_one_version(one, other);
    if (!one->packed || !other->packed)
        return same_stem;
    bool one_release =
        version_in(one->holder).length && name_one_version(one->holder, other->holder);
    return equals(one->name, other->name) ||
           (!one_release && !is_relocation(one, other) && !is_relocation(other, one));
}

/* Once for each archive, however many platforms it has. */
static bool is_told(const struct build *build)
{
    for (const struct build *other = build->family; other != build; other = other->sibling)
        if (other->visited && build->source->packed &&
            other->source->holder == build->source->holder)
            return true;
    return false;
}

void versions_check(struct artefact *artefact)
{
    bool any = false;
    EACH_BUILD (build, &artefact->application) {
        const struct build *rival = build->family;
        while (rival != build && !are_two_versions(build, rival))
            rival = rival->sibling;
        build->visited = rival != build && targets_concern(artefact, build) && !is_told(build);
        if (!build->visited)
            continue;
        if (!any)
            console_line(STYLE_STRONG, "versions");
        any = true;
        findings_add(artefact->findings,
                     warning_of(build->source->path, "two_versions",
                                "%s and %s are two different versions of one library, and the "
                                "classes of one may get the other's; keep one of them",
                                rival->source->path, build->source->path));
    }
}
