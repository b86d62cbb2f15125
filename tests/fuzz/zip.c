/* Any bytes as an archive: its directory, both searches, and the content of each entry. */
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "cli/check/apk.h"
#include "lib/base/cleanup.h"

enum {
    MOST_SEARCHES = 4,
    LARGEST_CONTENT = 1 << 20,
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void unpack(int fd, const struct zip_entry *entry)
{
    AUTO_CLOSE int output = memfd_create("output", MFD_CLOEXEC);
    bool whole = apk_inflate(fd, "entry", entry, output);
    struct stat status;
    if (fstat(output, &status) != 0 || (uint64_t)status.st_size > entry->size ||
        (whole && (uint64_t)status.st_size != entry->size))
        abort();
}

/* What the walk found, a search finds too, unless the archive is damaged or repeats itself. */
static void search(int fd, size_t size, const char *name, uint64_t offset)
{
    AUTO_ZIP struct zip zip;
    struct zip_entry found;
    if (!zip_open(&zip, fd, size) || (!zip_find(&zip, name, &found) && !zip.fault))
        abort();
    if (zip_find_at(&zip, offset, &found) && found.offset != offset)
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    AUTO_CLOSE int fd = memfd_create("input", MFD_CLOEXEC);
    if (fd < 0 || write(fd, data, size) != (ssize_t)size)
        abort();
    AUTO_ZIP struct zip zip;
    if (!zip_open(&zip, fd, size) && !zip.fault)
        abort();
    for (struct zip_entry entry; zip_next(&zip, &entry) && zip_locate(&zip, &entry);) {
        if (entry.offset > size || entry.packed_size > size - entry.offset)
            abort();
        if (zip.passed > MOST_SEARCHES)
            continue;
        search(fd, size, text_string(&zip.name), entry.offset);
        if (entry.method == ZIP_DEFLATED && entry.size <= LARGEST_CONTENT)
            unpack(fd, &entry);
    }
    return 0;
}
