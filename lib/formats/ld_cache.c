/*
 * Finds a name in ld.so.cache by binary search, without parsing the whole file. The file has the
 * old format, the new one, or both in that order. Each has a header, then entries, then strings.
 * Numbers are in host byte order.
 */
#include "lib/formats/ld_cache.h"

#include <sys/param.h>

static const char OLD_MAGIC[] = "ld.so-1.7.0";
static const char NEW_MAGIC[] = "glibc-ld.so.cache1.1";

enum {
    OLD_COUNT_AT = 12,
    OLD_HEADER_SIZE = 16,
    OLD_ENTRY_SIZE = 12,
    NEW_COUNT_AT = 20,
    NEW_ORDER_AT = 28,
    NEW_EXTENSIONS_AT = 32,
    NEW_HEADER_SIZE = 48,
    SECTION_SIZE = 16,
    SECTION_HWCAPS = 1,
    HWCAP_EXTENSION = 1 << 30, /* this bit and ISA_LEVEL_MASK are in the upper 32 hwcap bits */
    ISA_LEVEL_MASK = 0x3ff,
    MAX_SECTIONS = 64,
    MAX_SAME_NAME = 1024,
    MAX_STRING = 4096,
};

#define EXTENSIONS_MAGIC 0xeaa42174u

struct cache {
    struct piece file;
    uint64_t entries, entry_size, count;
    uint64_t strings;
    uint64_t extensions; /* offset of the extension sections, or 0 */
};

/* An entry of the old format ends after `path`. */
struct cache_entry {
    uint32_t flags, name, path, unused;
    uint64_t capabilities;
};

/* Returns the number at `at`, or 0 past the end of the file. */
static uint32_t cache_word(const struct cache *cache, uint64_t at)
{
    uint32_t word = 0;
    if (at + sizeof word <= cache->file.length)
        memcpy(&word, cache->file.at + at, sizeof word);
    return word;
}

static bool cache_has_magic(const struct cache *cache, uint64_t at, const char *magic)
{
    return at + strlen(magic) <= cache->file.length &&
           memcmp(cache->file.at + at, magic, strlen(magic)) == 0;
}

/* Returns false unless all the entries are inside the file, and in this host's byte order. */
static bool cache_read_header(struct cache *cache)
{
    uint64_t header = 0;
    if (cache_has_magic(cache, 0, OLD_MAGIC)) {
        cache->entries = OLD_HEADER_SIZE;
        cache->entry_size = OLD_ENTRY_SIZE;
        cache->count = cache_word(cache, OLD_COUNT_AT);
        cache->strings = cache->entries + cache->count * cache->entry_size;
        header = roundup(cache->strings, _Alignof(uint64_t));
    }
    bool is_new = cache_has_magic(cache, header, NEW_MAGIC);
    if (is_new) {
        cache->entries = header + NEW_HEADER_SIZE;
        cache->entry_size = sizeof(struct cache_entry);
        cache->count = cache_word(cache, header + NEW_COUNT_AT);
        cache->strings = header;
        cache->extensions = cache_word(cache, header + NEW_EXTENSIONS_AT);
    }
    if (cache->entries + cache->count * cache->entry_size > cache->file.length)
        return false;
    int order = is_new ? cache->file.at[header + NEW_ORDER_AT] : 0;
    return order == 0 || (order & 3) == (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? 2 : 3);
}

/* Returns the string at `at`, or NULL unless it ends inside the file. */
static const char *cache_string(const struct cache *cache, uint64_t at)
{
    bool ends = at < cache->file.length &&
                memchr(cache->file.at + at, '\0', MIN(cache->file.length - at, MAX_STRING));
    return ends ? cache->file.at + at : NULL;
}

static struct cache_entry cache_entry(const struct cache *cache, uint64_t index)
{
    struct cache_entry entry = {0};
    memcpy(&entry, cache->file.at + cache->entries + index * cache->entry_size, cache->entry_size);
    return entry;
}

static uint32_t parse_number(const char **string)
{
    uint32_t number = 0;
    for (; is_digit(**string); ++*string)
        number = number * 10 + (uint32_t)(**string - '0');
    return number;
}

/* Compares as ldconfig does: a run of digits is a number, and sorts after any other character. */
static int compare_names(const char *one, const char *other)
{
    while (*one) {
        if (is_digit(*one) != is_digit(*other))
            return is_digit(*one) ? 1 : -1;
        if (is_digit(*one)) {
            uint32_t difference = parse_number(&one) - parse_number(&other);
            if (difference)
                return difference > INT32_MAX ? -1 : 1;
        } else if (*one == *other) {
            one++;
            other++;
        } else {
            break;
        }
    }
    return *one - *other;
}

/* Returns the index of the first entry for `name`, if it has one. Names are sorted in reverse. */
static uint64_t cache_first_entry(const struct cache *cache, const char *name)
{
    uint64_t low = 0, high = cache->count;
    while (low < high) {
        uint64_t middle = low + (high - low) / 2;
        const char *listed = cache_string(cache, cache->strings + cache_entry(cache, middle).name);
        if (!listed)
            return cache->count;
        if (compare_names(name, listed) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/*
 * Returns the name of a glibc-hwcaps subdirectory from its index, or NULL. The linker counts the
 * extensions' offsets from the start of the file, even in the combined format.
 */
static const char *cache_hwcaps_name(const struct cache *cache, uint64_t level)
{
    if (!cache->extensions || cache_word(cache, cache->extensions) != EXTENSIONS_MAGIC)
        return NULL;
    uint64_t count = cache_word(cache, cache->extensions + 4);
    for (uint64_t i = 0; i < count && i < MAX_SECTIONS; i++) {
        uint64_t section = cache->extensions + 8 + i * SECTION_SIZE; /* tag, flags, offset, size */
        if (cache_word(cache, section) == SECTION_HWCAPS &&
            level < cache_word(cache, section + 12) / 4)
            return cache_string(cache,
                                cache_word(cache, cache_word(cache, section + 8) + level * 4));
    }
    return NULL;
}

/* Ranks a glibc-hwcaps entry. Lower is better, and SIZE_MAX means that the CPU lacks support. */
static size_t cache_rank(const struct cache *cache, const struct ld_cache_query *wanted,
                         uint64_t capabilities)
{
    if ((capabilities >> 32 & ISA_LEVEL_MASK) > wanted->isa_level)
        return SIZE_MAX;
    const char *name = cache_hwcaps_name(cache, (uint32_t)capabilities);
    EACH_PIECE (level, wanted->levels, ":")
        if (name && piece_is(level, name))
            return (size_t)(level.at - wanted->levels);
    return SIZE_MAX;
}

/* Picks the best glibc-hwcaps entry, which precede the others, or else the first suitable entry. */
const char *ld_cache_find(struct piece file, const struct ld_cache_query *wanted, const char *name)
{
    struct cache cache = {file};
    const char *best = "";
    size_t best_rank = SIZE_MAX;
    uint64_t first = cache_read_header(&cache) ? cache_first_entry(&cache, name) : cache.count;
    for (uint64_t i = first; i < cache.count && i < first + MAX_SAME_NAME; i++) {
        struct cache_entry entry = cache_entry(&cache, i);
        const char *listed = cache_string(&cache, cache.strings + entry.name);
        if (!listed || compare_names(name, listed) != 0)
            break;
        if (entry.flags != wanted->flags)
            continue;
        uint64_t needs = entry.capabilities;
        bool is_hwcaps = (needs >> 32 & ~(uint64_t)ISA_LEVEL_MASK) == HWCAP_EXTENSION;
        if (!is_hwcaps && best[0])
            break;
        size_t rank = is_hwcaps ? cache_rank(&cache, wanted, needs) : SIZE_MAX;
        bool suits = is_hwcaps ? rank != SIZE_MAX : (needs & ~wanted->legacy_bits) == 0;
        const char *path = cache_string(&cache, cache.strings + entry.path);
        if (!path || (suits && is_hwcaps && rank >= best_rank) ||
            (needs && !wanted->takes(wanted->context, path, !is_hwcaps, suits)))
            continue;
        if (!is_hwcaps)
            return path;
        best = path;
        best_rank = rank == SIZE_MAX ? 0 : rank;
    }
    return best;
}
