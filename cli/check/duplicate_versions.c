/* Finds two versions of one library in an application. Variants that ship together are fine. */
#include "cli/check/app_check.h"

/* Returns the first version such as "1.2.3" in the file's name, or an empty piece. */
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

static bool have_same_version(const struct source *one, const struct source *other)
{
    struct piece first = version_in(one), second = version_in(other);
    return first.length == second.length && memcmp(first.at, second.at, first.length) == 0;
}

static const struct source *enclosing_war(const struct source *source)
{
    while (source && !ends_with(source->name, ".war"))
        source = source->container;
    return source;
}

/* Recognises a shaded copy by its longer package path. Only the shaded classes load that copy. */
static bool is_shaded_copy(const struct source *copy, const struct source *original)
{
    return strlen(copy->name) > strlen(original->name) && ends_with(copy->name, original->name) &&
           strchr(original->name, '/') != strrchr(original->name, '/');
}

static bool are_two_versions(const struct build *build, const struct build *earlier)
{
    const struct source *one = build->source, *other = earlier->source;
    const struct source *war = enclosing_war(one), *other_war = enclosing_war(other);
    /* An Android app's libraries are not always hashed. */
    bool is_same = *build->digest ? equals(build->digest, earlier->digest)
                                  : one->entry.crc == other->entry.crc;
    if (!platform_matches(&build->platform, &earlier->platform) || is_same ||
        (war && other_war && war != other_war) ||
        (!build_is_jni(build) && !equals(build->soname, earlier->soname)))
        return false;
    bool same_stem = equals(build->stem, earlier->stem);
    if (!one->container)
        return same_stem;
    if (one->container == other->container)
        return same_stem && !have_same_version(one, other);
    if (!one->in_archive || !other->in_archive)
        return same_stem;
    bool same_release =
        version_in(one->container).length && have_same_version(one->container, other->container);
    return equals(one->name, other->name) ||
           (!same_release && !is_shaded_copy(one, other) && !is_shaded_copy(other, one));
}

static const struct build *find_other_version(struct application *application, struct build *build)
{
    const char *architecture = build->platform.architecture;
    builds_add(application, build, KEY_EARLIER, NULL, build->group, architecture);
    EACH_LISTED (struct build, earlier,
                 builds_recent(application, KEY_EARLIER, NULL, build->group, architecture))
        if (are_two_versions(build, earlier))
            return earlier;
    return NULL;
}

void app_check_versions(struct app_check *check)
{
    struct application *application = &check->application;
    EACH_BUILD (build, application) {
        const struct build *earlier = find_other_version(application, build);
        /* One finding stands for all the builds of a library in one archive. */
        struct build_key reported = {KEY_REPORTED, NULL, build->group, build->source->container};
        if (!earlier || !build->is_targeted ||
            (build->source->in_archive && *application_find(application, reported, 1)))
            continue;
        application_list(application, reported, build);
        findings_add(check->findings,
                     warning_of(build->source->path, "two_versions",
                                "%s and %s are two different versions of one library, and the "
                                "classes of one may load the other; keep only one",
                                earlier->source->path, build->source->path));
    }
}
