/* Fuzzes the ZIP reader in its Android and Java modes, with both searches and the unpacker. */
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "cli/jar/unpack.h"
#include "lib/base/cleanup.h"

enum {
    MAX_SEARCHES = 4,
    MAX_CONTENT = 1 << 20,
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void unpack(int fd, const struct zip_entry *entry)
{
    const struct content archive = {fd};
    AUTO_CONTENT struct content output = NO_CONTENT;
    unsigned char start[100];
    bool whole = !unpack_entry(&archive, "entry", entry, false, &output);
    if (unpack_head(&archive, "entry", entry, start, sizeof start) && whole)
        abort();
    struct stat status;
    if (fstat(output.fd, &status) != 0 || (uint64_t)status.st_size > entry->size ||
        (whole && (uint64_t)status.st_size != entry->size))
        abort();
}

/* A search must find an entry that zip_next returned, unless the archive is damaged. */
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
        if (zip.passed > MAX_SEARCHES)
            continue;
        if (!as_java)
            search(fd, size, text_string(&zip.name), entry.offset);
        if (entry.size <= MAX_CONTENT)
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
