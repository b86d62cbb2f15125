/*
 * Searches a list of directories as glibc does, with each one's subdirectories for hardware
 * capabilities. glibc does not reveal which subdirectories it searches, or which directories it
 * has cached as absent. A file in either kind of place therefore starts a search variant.
 */
#include "lib/resolver/path_list.h"

#include <dirent.h>
#include <sys/auxv.h>

#include "lib/base/cleanup.h"
#include "lib/resolver/ldso_glibc.h"

/* How likely the linker is to search a directory. */
enum likelihood {
    CERTAIN,
    LIKELY,
    UNLIKELY,
};

/* Flags that describe a directory. Bit N of HAS_LEGACY stands for the Nth legacy subdirectory. */
enum {
    HAS_HWCAPS = 1 << LDSO_MAX_LEGACY,
    HAS_LEGACY = HAS_HWCAPS - 1,
    EXISTS = HAS_HWCAPS << 1,
    WAS_ABSENT = EXISTS << 1,
};

static bool has_subdirectory(struct lookup *lookup, const char *directory, const char *name)
{
    AUTO_TEXT struct text path = text_of("%s%s", directory, name);
    if (!lookup_check_text(lookup, &path) || !lookup_step(lookup))
        return false;
    bool has = candidate_is_directory(path.data);
    if (!has)
        lookup_check_errno(lookup);
    return has;
}

/* Returns a directory's flags. Most have no special subdirectory, which saves twenty opens. */
static unsigned examine_directory(struct lookup *lookup, const char *directory)
{
    enum directory_state state = ldso_check_directory(directory);
    if (state == DIRECTORY_UNKNOWN)
        lookup->shared->error = errno;
    if (state == DIRECTORY_UNKNOWN || state == DIRECTORY_ABSENT)
        return 0;
    struct ldso_hwcaps hwcaps = ldso_hwcaps();
    unsigned flags = EXISTS | (state == DIRECTORY_WAS_ABSENT ? WAS_ABSENT : 0);
    if (has_subdirectory(lookup, directory, "glibc-hwcaps"))
        flags |= HAS_HWCAPS;
    for (unsigned i = 0; i < hwcaps.legacy_count; i++)
        flags |= (unsigned)has_subdirectory(lookup, directory, hwcaps.legacy[i]) << i;
    return flags;
}

/* Appends the name to `path` and calls lookup_try. Only a file that exists can start a variant. */
static int try_name_in(struct lookup *lookup, struct text *path, enum likelihood likelihood)
{
    text_add(path, lookup->name);
    if (!lookup_check_text(lookup, path))
        return 0;
    if (likelihood != CERTAIN &&
        ((access(path->data, F_OK) != 0 && errno == ENOENT) ||
         !search_variants_visit(lookup->shared->variants, path->data, likelihood == LIKELY)))
        return ENOENT;
    return lookup_try(lookup, text_string(path));
}

static bool try_level(struct lookup *lookup, const char *hwcaps, struct piece level, bool likely)
{
    AUTO_TEXT struct text path = text_of("%s/%.*s/", hwcaps, (int)level.length, level.at);
    return try_name_in(lookup, &path, likely ? LIKELY : UNLIKELY) == 0;
}

/* Tries first the levels that this CPU seems to lack, so that each wins in some variant. */
static bool search_hwcaps(struct lookup *lookup, const char *directory, bool likely)
{
    const char *supported = ldso_hwcaps().cache.levels;
    AUTO_FREE char *hwcaps = lookup_require(lookup, text_format("%sglibc-hwcaps", directory));
    DIR *listing = hwcaps ? opendir(hwcaps) : NULL;
    bool ends = !hwcaps || (!listing && !lookup_check_errno(lookup));
    for (const struct dirent *entry; listing && !ends && (entry = readdir(listing));) {
        struct piece level = {entry->d_name, strlen(entry->d_name)};
        if (level.at[0] != '.' && !is_in_list(level.at, supported, ":"))
            ends = try_level(lookup, hwcaps, level, false);
    }
    if (listing)
        closedir(listing);
    EACH_PIECE (level, supported, ":")
        ends = ends || try_level(lookup, hwcaps, level, likely && ldso_probably(SEARCHES_HWCAPS));
    return ends;
}

/* Tries each subset of the legacy names in glibc's order, such as tls/x86_64, tls, x86_64. */
static bool search_legacy(struct lookup *lookup, const char *directory, unsigned flags, bool likely)
{
    struct ldso_hwcaps hwcaps = ldso_hwcaps();
    likely = likely && ldso_probably(SEARCHES_LEGACY);
    for (unsigned subset = (1u << hwcaps.legacy_count) - 1; subset > 0; subset--) {
        AUTO_TEXT struct text path = text_of("%s", directory);
        bool may_exist = false;
        for (unsigned i = 0; i < hwcaps.legacy_count; i++) {
            if (subset >> (hwcaps.legacy_count - 1 - i) & 1) {
                may_exist = may_exist || flags >> i & 1;
                text_addf(&path, "%s/", hwcaps.legacy[i]);
            }
        }
        if (may_exist && try_name_in(lookup, &path, likely ? LIKELY : UNLIKELY) == 0)
            return true;
    }
    return false;
}

/* Searches one expanded directory, where "" is the working directory. Returns like lookup_try. */
static int search_directory(struct lookup *lookup, const char *directory,
                            enum likelihood likelihood)
{
    size_t length = strlen(directory);
    while (length > 1 && directory[length - 1] == '/')
        length--;
    AUTO_TEXT struct text path = {0};
    text_add_bytes(&path, directory, length);
    if (likelihood != UNLIKELY)
        lookup_add_searched(lookup, length > 0 ? text_string(&path) : ".");
    if (length > 0 && directory[length - 1] != '/')
        text_add(&path, "/");
    if (!lookup_check_text(lookup, &path))
        return 0;

    const char *prefix = text_string(&path);
    unsigned flags = lookup_directory(lookup, prefix, examine_directory);
    if (!lookup_step(lookup))
        return 0;
    if (!(flags & EXISTS))
        return ENOENT;
    const struct resolver_dlinfo *dlinfo = lookup->shared->process->dlinfo;
    if (likelihood == CERTAIN && (flags & WAS_ABSENT || (dlinfo && dlinfo->unreliable)))
        likelihood = LIKELY;
    bool likely = likelihood != UNLIKELY;
    if ((flags & HAS_HWCAPS && search_hwcaps(lookup, prefix, likely)) ||
        (flags & HAS_LEGACY && search_legacy(lookup, prefix, flags, likely)))
        return 0;
    int error = try_name_in(lookup, &path, likelihood);
    lookup->file.in_new_directory = error == 0 && flags & WAS_ABSENT;
    return error;
}

/* Returns $PLATFORM. glibc may replace the kernel's "x86_64" with a name such as "haswell". */
static const char *platform_name(struct lookup *lookup)
{
    const char *glibc = ldso_hwcaps().platform, *kernel = (const char *)getauxval(AT_PLATFORM);
    bool renamed = glibc != kernel &&
                   search_variants_assume(lookup->shared->variants, "renames the platform", true);
    return renamed ? glibc : kernel;
}

bool path_list_expand_for(struct lookup *lookup, struct text *out, struct piece string,
                          const struct resolver_object *owner)
{
    AUTO_FREE char *lib = lookup_require(lookup, ldso_lib(lookup->shared->default_directories));
    bool has_platform = memmem(string.at, string.length, "PLATFORM", strlen("PLATFORM"));
    struct token_values values = {owner ? owner->origin : NULL, lib,
                                  has_platform ? platform_name(lookup) : NULL, true};
    return path_list_expand(out, string, values) && lookup_check_text(lookup, out);
}

/*
 * Returns whether glibc goes on to a list's next directory. An error such as ELOOP ends the list,
 * but not the search. Releases without legacy subdirectories mostly go on after ENOTDIR too.
 */
static bool list_goes_on(struct lookup *lookup, int error)
{
    return error == ENOENT || error == EACCES ||
           (error == ENOTDIR && search_variants_assume(lookup->shared->variants, "ignores ENOTDIR",
                                                       !ldso_probably(SEARCHES_LEGACY)));
}

bool path_list_search(struct lookup *lookup, const char *list, const char *separators,
                      const struct resolver_object *owner)
{
    if (!list || !list[0])
        return false;
    for (size_t length; list; list = list[length] ? list + length + 1 : NULL) {
        length = strcspn(list, separators);
        AUTO_TEXT struct text directory = {0};
        if (!path_list_expand_for(lookup, &directory, (struct piece){list, length}, owner))
            continue;
        int error = search_directory(lookup, text_string(&directory), CERTAIN);
        if (!list_goes_on(lookup, error))
            return error == 0;
    }
    return false;
}

bool path_list_search_dlinfo(struct lookup *lookup, const char *list, size_t skip_likely,
                             size_t skip_max)
{
    /* dlinfo joins several lists, so after an error ends one list a later entry may still win. */
    bool ended = false;
    for (size_t i = 0; *list; i++, list += strlen(list) + 1) {
        if (i < skip_likely && i >= skip_max)
            continue;
        enum likelihood likelihood = i < skip_max ? LIKELY : CERTAIN;
        int error =
            search_directory(lookup, list, i < skip_likely || ended ? UNLIKELY : likelihood);
        if (error == 0)
            return true;
        ended |= !list_goes_on(lookup, error);
    }
    return false;
}
