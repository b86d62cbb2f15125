/*
 * glibc's search paths, and the subdirectories of each element for hardware capabilities. Nothing
 * tells which of those the linker searches, or which it has noted as absent. So a file in one is
 * never more than likely to be taken.
 */
#include "lib/resolver/paths.h"

#include <dirent.h>
#include <sys/auxv.h>

#include "lib/base/cleanup.h"
#include "lib/resolver/host_glibc.h"

/* Whether the linker looks in a directory, from the surest down. */
enum element_chance {
    ELEMENT_SEARCHED,
    ELEMENT_LIKELY,
    ELEMENT_UNLIKELY,
};

/* What a directory holds. Bit N stands for the Nth of the legacy subdirectories. */
enum {
    HAS_LEVELS = 1 << HOST_MAX_LEGACY,
    EXISTS = HAS_LEVELS << 1,
    WAS_ABSENT = EXISTS << 1,
};

static bool element_has(struct lookup *lookup, const char *directory, const char *name)
{
    AUTO_TEXT struct text path = {0};
    text_add(&path, directory);
    text_add(&path, name);
    if (!lookup_built(lookup, &path) || !lookup_may_go_on(lookup))
        return false;
    bool has = candidate_is_directory(path.data);
    if (!has)
        lookup_error_is_answer(lookup);
    return has;
}

/* Most directories have no special subdirectory, and this spares some twenty opens in each. */
static unsigned element_examine(struct lookup *lookup, const char *directory)
{
    enum absent_state state = host_check_absent(directory);
    if (state == ABSENT_UNKNOWN)
        lookup->shared->error = errno;
    if (state == ABSENT_UNKNOWN || state == ABSENT_NOW)
        return 0;
    struct host_capabilities host = host_capabilities();
    unsigned facts = EXISTS | (state == ABSENT_ONCE ? WAS_ABSENT : 0);
    if (element_has(lookup, directory, "glibc-hwcaps"))
        facts |= HAS_LEVELS;
    for (unsigned i = 0; i < host.legacy_count; i++)
        facts |= (unsigned)element_has(lookup, directory, host.legacy[i]) << i;
    return facts;
}

/* Completes `path` with the name. A place that lacks the file raises no doubt. */
static int element_try(struct lookup *lookup, struct text *path, enum element_chance chance)
{
    text_add(path, lookup->name);
    if (!lookup_built(lookup, path))
        return 0;
    if (chance != ELEMENT_SEARCHED &&
        ((access(path->data, F_OK) != 0 && errno == ENOENT) ||
         !doubts_suppose_place(lookup->shared->doubts, path->data, chance == ELEMENT_LIKELY)))
        return ENOENT;
    return lookup_try(lookup, text_string(path));
}

static bool element_try_level(struct lookup *lookup, const char *directory, struct piece level,
                              bool likely)
{
    AUTO_TEXT struct text path = {0};
    text_addf(&path, "%sglibc-hwcaps/%.*s/", directory, (int)level.length, level.at);
    return element_try(lookup, &path, likely ? ELEMENT_LIKELY : ELEMENT_UNLIKELY) == 0;
}

/* Levels that this processor is not known to have. They go first, so that each gets to win. */
static bool element_search_other_levels(struct lookup *lookup, const char *directory)
{
    AUTO_FREE char *path = lookup_require(lookup, text_format("%sglibc-hwcaps", directory));
    DIR *listing = path ? opendir(path) : NULL;
    if (!listing) {
        lookup_error_is_answer(lookup);
        return false;
    }
    bool ends = false;
    for (const struct dirent *entry; !ends && (entry = readdir(listing));) {
        const char *level = entry->d_name;
        if (level[0] != '.' && !is_among(level, host_capabilities().cache.levels, ":"))
            ends =
                element_try_level(lookup, directory, (struct piece){level, strlen(level)}, false);
    }
    closedir(listing);
    return ends;
}

static bool element_search_levels(struct lookup *lookup, const char *directory, bool likely)
{
    if (element_search_other_levels(lookup, directory))
        return true;
    likely = likely && host_seems_to(HOST_SEARCHES_LEVELS);
    EACH_PIECE (level, host_capabilities().cache.levels, ":")
        if (element_try_level(lookup, directory, level, likely))
            return true;
    return false;
}

/* Every selection of the names, counting down in binary with the outermost as the highest bit. */
static bool element_search_legacy(struct lookup *lookup, const char *directory, unsigned facts,
                                  bool likely)
{
    struct host_capabilities host = host_capabilities();
    likely = likely && host_seems_to(HOST_SEARCHES_LEGACY);
    for (unsigned selection = (1u << host.legacy_count) - 1; selection > 0; selection--) {
        AUTO_TEXT struct text path = {0};
        text_add(&path, directory);
        bool reachable = false;
        for (unsigned i = 0; i < host.legacy_count; i++) {
            if (selection >> (host.legacy_count - 1 - i) & 1) {
                reachable = reachable || facts >> i & 1;
                text_addf(&path, "%s/", host.legacy[i]);
            }
        }
        if (reachable &&
            element_try(lookup, &path, likely ? ELEMENT_LIKELY : ELEMENT_UNLIKELY) == 0)
            return true;
    }
    return false;
}

/* `directory` is expanded, and empty for the working directory. Returns as lookup_try does. */
static int element_search(struct lookup *lookup, const char *directory, enum element_chance chance)
{
    size_t length = strlen(directory);
    while (length > 1 && directory[length - 1] == '/')
        length--;
    AUTO_TEXT struct text path = {0};
    text_add_bytes(&path, directory, length);
    if (chance != ELEMENT_UNLIKELY)
        lookup_note_place(lookup, length > 0 ? text_string(&path) : ".");
    if (length > 0 && directory[length - 1] != '/')
        text_add(&path, "/");
    if (!lookup_built(lookup, &path))
        return 0;

    const char *prefix = text_string(&path);
    unsigned facts = lookup_directory(lookup, prefix, element_examine);
    if (!lookup_may_go_on(lookup))
        return 0;
    if (!(facts & EXISTS))
        return ENOENT;
    const struct resolver_report *report = lookup->shared->process->report;
    if (chance == ELEMENT_SEARCHED && (facts & WAS_ABSENT || (report && report->unreliable)))
        chance = ELEMENT_LIKELY;
    bool likely = chance != ELEMENT_UNLIKELY;
    if ((facts & HAS_LEVELS && element_search_levels(lookup, prefix, likely)) ||
        (facts & (HAS_LEVELS - 1) && element_search_legacy(lookup, prefix, facts, likely)))
        return 0;
    int error = element_try(lookup, &path, chance);
    lookup->file.late = error == 0 && facts & WAS_ABSENT;
    return error;
}

/* Without braces, a token must not run on into a longer name. */
static size_t paths_whole_token(const char *at, const char *word)
{
    size_t length = paths_token(at, word);
    bool runs_on = is_alphanumeric(at[length]) || at[length] == '_';
    return length > 0 && (at[1] == '{' || !runs_on) ? length : 0;
}

/* glibc may have put a name of its own in the place of the kernel's. */
static const char *paths_platform(struct lookup *lookup)
{
    const char *own = host_capabilities().platform;
    const char *kernels = (const char *)getauxval(AT_PLATFORM);
    return own == kernels || doubts_suppose(lookup->shared->doubts, "renames the platform", true)
               ? own
               : kernels;
}

bool paths_expand(struct lookup *lookup, const char *string, size_t length,
                  const struct resolver_object *owner, struct text *out)
{
    /* Past this the kernel refuses the path anyway, and tokens could multiply its length. */
    enum {
        TOO_LONG = 8192
    };
    for (size_t at = 0, used; at < length && out->length < TOO_LONG; at += used) {
        const char *value = "";
        if ((used = paths_whole_token(string + at, "ORIGIN"))) {
            value = owner ? owner->origin : NULL;
        } else if ((used = paths_whole_token(string + at, "PLATFORM"))) {
            value = paths_platform(lookup);
        } else if ((used = paths_whole_token(string + at, "LIB"))) {
            host_add_lib(lookup->shared->default_directories, out);
        } else {
            const char *next = memchr(string + at + 1, '$', length - at - 1);
            used = next ? (size_t)(next - string) - at : length - at;
            text_add_bytes(out, string + at, used);
        }
        if (!value) {
            text_clear(out);
            return false;
        }
        text_add(out, value);
    }
    return lookup_built(lookup, out);
}

/*
 * Any other error, such as a loop of links, ends the list but not the search. Linkers that have
 * dropped the legacy subdirectories mostly go on after ENOTDIR too.
 */
static bool paths_list_goes_on(struct lookup *lookup, int error)
{
    return error == ENOENT || error == EACCES ||
           (error == ENOTDIR && doubts_suppose(lookup->shared->doubts, "goes on after ENOTDIR",
                                               !host_seems_to(HOST_SEARCHES_LEGACY)));
}

bool paths_search(struct lookup *lookup, const char *list, const char *separators,
                  const struct resolver_object *owner)
{
    if (!list || !list[0])
        return false;
    AUTO_TEXT struct text directory = {0};
    for (size_t length; list; list = list[length] ? list + length + 1 : NULL) {
        length = strcspn(list, separators);
        text_clear(&directory);
        if (!paths_expand(lookup, list, length, owner, &directory))
            continue;
        int error = element_search(lookup, text_string(&directory), ELEMENT_SEARCHED);
        if (!paths_list_goes_on(lookup, error))
            return error == 0;
    }
    return false;
}

bool paths_search_reported(struct lookup *lookup, const char *list, size_t skip, size_t doubtful)
{
    /* The report runs several lists together, so it does not show where an ended one stops. */
    bool ended = false;
    for (size_t i = 0; *list; i++, list += strlen(list) + 1) {
        if (i < skip && i >= doubtful)
            continue;
        int error = element_search(lookup, list,
                                   i < skip || ended ? ELEMENT_UNLIKELY
                                   : i < doubtful    ? ELEMENT_LIKELY
                                                     : ELEMENT_SEARCHED);
        if (error == 0)
            return true;
        ended |= !paths_list_goes_on(lookup, error);
    }
    return false;
}
