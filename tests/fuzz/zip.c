/* Any bytes as an archive: its directory as Android and as Java read it, both searches, and the
 * content of each entry. */
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "cli/jar/unpack.h"
#include "lib/base/cleanup.h"

enum {
    MOST_SEARCHES = 4,
    LARGEST_CONTENT = 1 << 20,
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void unpack(int fd, const struct zip_entry *entry)
{
    AUTO_CLOSE int output = -1;
    unsigned char start[100];
    bool whole = !unpack_file(fd, "entry", entry, &output);
    if (unpack_bytes(fd, "entry", entry, start, sizeof start) && whole)
        abort();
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

static void read_archive(int fd, size_t size, bool as_java)
{
    AUTO_ZIP struct zip zip;
    if (!(as_java ? zip_open_jar(&zip, fd, 0, size) : zip_open(&zip, fd, size)) && !zip.fault)
        abort();
    for (struct zip_entry entry; zip_next(&zip, &entry) && zip_locate(&zip, &entry);) {
        if (entry.offset > size || entry.packed_size > size - entry.offset)
            abort();
        if (zip.passed > MOST_SEARCHES)
            continue;
        if (!as_java)
            search(fd, size, text_string(&zip.name), entry.offset);
        if (entry.size <= LARGEST_CONTENT)
            unpack(fd, &entry);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    AUTO_CLOSE int fd = memfd_create("input", MFD_CLOEXEC);
    if (fd < 0 || write(fd, data, size) != (ssize_t)size)
        abort();
    read_archive(fd, size, false);
    read_archive(fd, size, true);
    return 0;
}
