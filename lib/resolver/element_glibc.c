/*
 * Nothing tells which subdirectories the linker searches, or which of them it has noted as absent.
 * So a file in one is never more than likely to be taken.
 */
#include "lib/resolver/element_glibc.h"

#include <dirent.h>
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/resolver/absent_glibc.h"
#include "lib/resolver/host_glibc.h"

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
    enum absent_state state = absent_look(directory);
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

static bool element_try_level(struct lookup *lookup, const char *directory, const char *level,
                              size_t length, bool likely)
{
    AUTO_TEXT struct text path = {0};
    text_addf(&path, "%sglibc-hwcaps/%.*s/", directory, (int)length, level);
    return element_try(lookup, &path, likely ? ELEMENT_LIKELY : ELEMENT_UNLIKELY) == 0;
}

static bool element_is_known_level(const char *name)
{
    const char *levels = host_capabilities().cache.levels;
    const char *at = strstr(levels, name);
    return at && (at == levels || at[-1] == ':') && strcspn(at, ":") == strlen(name);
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
        if (level[0] != '.' && !element_is_known_level(level))
            ends = element_try_level(lookup, directory, level, strlen(level), false);
    }
    closedir(listing);
    return ends;
}

static bool element_search_levels(struct lookup *lookup, const char *directory, bool likely)
{
    if (element_search_other_levels(lookup, directory))
        return true;
    likely = likely && host_seems_to(HOST_SEARCHES_LEVELS);
    const char *level = host_capabilities().cache.levels;
    for (size_t length; *level; level += length + (level[length] == ':')) {
        length = strcspn(level, ":");
        if (element_try_level(lookup, directory, level, length, likely))
            return true;
    }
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

int element_search(struct lookup *lookup, const char *directory, enum element_chance chance)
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
    return element_try(lookup, &path, chance);
}
