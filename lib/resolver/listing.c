#include "lib/resolver/listing.h"

#include <dirent.h>
#include <limits.h>
#include <sys/vfs.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/table.h"
#include "lib/base/words.h"

enum {
    MISSES_BEFORE_LISTING = 4,
    MOST_DIRECTORIES = 32,
    MOST_ENTRIES = 256,
    FILTER_BITS = 4096,
};

struct listing {
    struct listing *older;
    unsigned misses;
    bool complete;
    unsigned char filter[FILTER_BITS / CHAR_BIT]; /* a bit for the hash of each name */
    char directory[];                             /* with its slash */
};

/* A file system may take one case, or one form of an accent, for another. -1 if not ASCII. */
static int bit_of(const char *name)
{
    uint64_t hash = 0;
    for (; *name; name++) {
        if (*name & 0x80)
            return -1;
        hash = table_hash_number(hash + (uint64_t)lower_case(*name));
    }
    return (int)(hash % FILTER_BITS);
}

/* Elsewhere, as on FUSE or a network, a name that is not listed may open all the same. */
static bool lists_every_name(const char *directory)
{
    /* ext2 to ext4, XFS, Btrfs, tmpfs, overlay */
    static const uint32_t TYPES[] = {0xef53, 0x58465342, 0x9123683e, 0x01021994, 0x794c7630};
    struct statfs status;
    if (statfs(directory, &status) != 0)
        return false;
    for (size_t i = 0; i < COUNT_OF(TYPES); i++)
        if ((uint32_t)status.f_type == TYPES[i])
            return true;
    return false;
}

static bool read_directory(struct listing *listing)
{
    DIR *directory = lists_every_name(listing->directory) ? opendir(listing->directory) : NULL;
    if (!directory)
        return false;
    const struct dirent *entry;
    for (int count = 0, bit; errno = 0, (entry = readdir(directory)); count++) {
        if (count == MOST_ENTRIES || (bit = bit_of(entry->d_name)) < 0)
            break;
        listing->filter[bit / CHAR_BIT] |= 1 << bit % CHAR_BIT;
    }
    bool complete = !entry && errno == 0;
    closedir(directory);
    return complete;
}

static struct listing *find(struct listing *listing, const char *path, size_t *passed)
{
    for (*passed = 0; listing && !path_is_beside(path, listing->directory); ++*passed)
        listing = listing->older;
    return listing;
}

bool listing_lacks(struct listing *listings, const char *path)
{
    const struct listing *listing = find(listings, path, &(size_t){0});
    /* A name that is too long gives another error, which ends the linker's search. */
    bool fits = strlen(path) < PATH_MAX && strlen(path_name(path)) <= NAME_MAX;
    int bit = listing && listing->complete && fits ? bit_of(path_name(path)) : -1;
    return bit >= 0 && !(listing->filter[bit / CHAR_BIT] >> bit % CHAR_BIT & 1);
}

void listing_note_miss(struct listing **listings, const char *path)
{
    int saved = errno;
    size_t count, length = (size_t)(path_name(path) - path);
    struct listing *listing = find(*listings, path, &count);
    if (!listing && count < MOST_DIRECTORIES &&
        (listing = calloc(1, sizeof *listing + length + 1))) {
        memcpy(listing->directory, path, length);
        listing->older = *listings;
        *listings = listing;
    }
    if (listing && ++listing->misses == MISSES_BEFORE_LISTING)
        listing->complete = read_directory(listing);
    errno = saved;
}

void listing_free(struct listing *listings)
{
    while (listings) {
        AUTO_FREE struct listing *listing = listings;
        listings = listing->older;
    }
}
