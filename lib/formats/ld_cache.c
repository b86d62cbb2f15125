/*
 * Finds a name in ld.so.cache by binary search, without parsing the whole file. The layouts are:
 *
 *   old format   magic[12] count        entries: flags name path
 *   new format   magic[20] count ...    entries: flags name path unused capabilities[8]
 *
 * The combined format is the old one followed by the new one. Numbers are in host byte order.
 */
#include "lib/formats/ld_cache.h"

#include <errno.h>

#include "lib/base/string_util.h"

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
    NEW_ENTRY_SIZE = 24,
    ENTRY_NAME_AT = 4,
    ENTRY_PATH_AT = 8,
    ENTRY_CAPABILITIES_AT = 16,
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
    struct reader *reader;
    uint64_t entries, entry_size, count;
    uint64_t strings;
    uint64_t extensions; /* offset of the extension sections, or 0 */
    struct text scratch;
};

/* Reads a number into `number`, which is left unchanged if `at` is past the end of the file. */
static void cache_read(struct cache *cache, uint64_t at, void *number, size_t size)
{
    const unsigned char *bytes = reader_bytes(cache->reader, at, size);
    if (bytes)
        memcpy(number, bytes, size);
}

static uint32_t cache_word(struct cache *cache, uint64_t at)
{
    uint32_t word = 0;
    cache_read(cache, at, &word, sizeof word);
    return word;
}

static bool cache_has_magic(struct cache *cache, uint64_t at, const char *magic)
{
    const unsigned char *bytes = reader_bytes(cache->reader, at, strlen(magic));
    return bytes && memcmp(bytes, magic, strlen(magic)) == 0;
}

static bool cache_read_header(struct cache *cache)
{
    uint64_t header = 0;
    if (cache_has_magic(cache, 0, OLD_MAGIC)) {
        cache->entries = OLD_HEADER_SIZE;
        cache->entry_size = OLD_ENTRY_SIZE;
        cache->count = cache_word(cache, OLD_COUNT_AT);
        cache->strings = cache->entries + cache->count * cache->entry_size;
        header = (cache->strings + _Alignof(uint64_t) - 1) & ~(uint64_t)(_Alignof(uint64_t) - 1);
    }
    if (cache_has_magic(cache, header, NEW_MAGIC)) {
        const unsigned char *order = reader_bytes(cache->reader, header + NEW_ORDER_AT, 1);
        unsigned own_order = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? 2 : 3;
        if (!order || (*order != 0 && (*order & 3) != own_order))
            return false;
        cache->entries = header + NEW_HEADER_SIZE;
        cache->entry_size = NEW_ENTRY_SIZE;
        cache->count = cache_word(cache, header + NEW_COUNT_AT);
        cache->strings = header;
        cache->extensions = cache_word(cache, header + NEW_EXTENSIONS_AT);
    }
    return cache->entries + cache->count * cache->entry_size <= cache->reader->size;
}

/* Returns the string at `at`, valid until the next call, or NULL if it is outside the file. */
static const char *cache_string(struct cache *cache, uint64_t at)
{
    text_clear(&cache->scratch);
    if (!reader_string(cache->reader, at, MAX_STRING, &cache->scratch))
        return NULL;
    return text_string(&cache->scratch);
}

static const char *cache_entry_string(struct cache *cache, uint64_t index, unsigned field)
{
    uint64_t at = cache->entries + index * cache->entry_size + field;
    return cache_string(cache, cache->strings + cache_word(cache, at));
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
static uint64_t cache_first_entry(struct cache *cache, const char *name)
{
    uint64_t low = 0, high = cache->count;
    while (low < high) {
        uint64_t middle = low + (high - low) / 2;
        const char *listed = cache_entry_string(cache, middle, ENTRY_NAME_AT);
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
static const char *cache_hwcaps_name(struct cache *cache, uint64_t level)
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
static size_t cache_rank(struct cache *cache, const struct ld_cache_query *wanted,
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
static void cache_pick(struct cache *cache, const struct ld_cache_query *wanted, const char *name,
                       struct text *path)
{
    size_t best_rank = SIZE_MAX;
    uint64_t first = cache_first_entry(cache, name);
    for (uint64_t i = first; i < cache->count && i < first + MAX_SAME_NAME; i++) {
        const char *listed = cache_entry_string(cache, i, ENTRY_NAME_AT);
        if (!listed || compare_names(name, listed) != 0)
            return;
        uint64_t entry = cache->entries + i * cache->entry_size;
        if (cache_word(cache, entry) != wanted->flags)
            continue;
        uint64_t capabilities = 0;
        if (cache->entry_size == NEW_ENTRY_SIZE)
            cache_read(cache, entry + ENTRY_CAPABILITIES_AT, &capabilities, sizeof capabilities);
        bool is_hwcaps = (capabilities >> 32 & ~(uint64_t)ISA_LEVEL_MASK) == HWCAP_EXTENSION;
        if (!is_hwcaps && path->length > 0)
            return;
        size_t rank = is_hwcaps ? cache_rank(cache, wanted, capabilities) : SIZE_MAX;
        bool suits = is_hwcaps ? rank != SIZE_MAX : (capabilities & ~wanted->legacy_bits) == 0;
        if (suits && is_hwcaps && rank >= best_rank)
            continue;
        listed = cache_entry_string(cache, i, ENTRY_PATH_AT);
        if (listed && capabilities && wanted->takes)
            suits = wanted->takes(wanted->context, listed, !is_hwcaps, suits);
        if (!listed || !suits)
            continue;
        best_rank = rank == SIZE_MAX ? 0 : rank;
        text_clear(path);
        text_add(path, listed);
        if (!is_hwcaps || path->failed)
            return;
    }
}

bool ld_cache_find(struct reader *reader, const struct ld_cache_query *wanted, const char *name,
                   struct text *path)
{
    struct cache cache = {.reader = reader};
    text_clear(path);
    if (cache_read_header(&cache))
        cache_pick(&cache, wanted, name, path);
    text_free(&cache.scratch);
    if (path->failed)
        reader->error = ENOMEM;
    return reader_succeeded(reader);
}
