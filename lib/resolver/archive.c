#include "lib/resolver/archive.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/formats/zip.h"

enum {
    PATH_BUFFER_SIZE = 512 /* the linker looks for no archive in a path that does not fit */
};

static bool archive_take_entry(struct candidate *candidate, struct zip *zip,
                               const struct zip_entry *entry)
{
    candidate->id.offset = entry->offset;
    candidate->size = entry->size;
    candidate->entry = text_take(&zip->name);
    errno = ENOMEM;
    return candidate->entry != NULL;
}

enum archive_state archive_open(const char *path, struct candidate *candidate, const char **fault)
{
    *candidate = NO_CANDIDATE;
    if (path[0] != '/' || !strstr(path, "!/"))
        return ARCHIVE_ABSENT;
    /* The linker removes ".." by spelling alone, which the kernel would not do behind a link. */
    AUTO_FREE char *archive = path_normalize(path);
    if (!archive)
        return ARCHIVE_UNKNOWN;
    char *separator = strstr(archive, "!/");
    if (!separator || strlen(archive) >= PATH_BUFFER_SIZE)
        return ARCHIVE_ABSENT;
    *separator = '\0';
    if (!candidate_open(archive, candidate))
        return candidate_error_is_answer(errno) ? ARCHIVE_ABSENT : ARCHIVE_UNKNOWN;

    AUTO_ZIP struct zip zip;
    struct zip_entry entry;
    bool found =
        zip_open(&zip, candidate->fd, candidate->size) && zip_find(&zip, separator + 2, &entry);
    *fault = zip.fault;
    if (!reader_succeeded(&zip.reader))
        return ARCHIVE_UNKNOWN;
    if (!found)
        return zip.fault ? ARCHIVE_DAMAGED : ARCHIVE_ABSENT;
    if (entry.method != ZIP_STORED)
        return ARCHIVE_COMPRESSED;
    if (entry.offset % (uint64_t)sysconf(_SC_PAGESIZE) != 0)
        return ARCHIVE_MISALIGNED;
    return archive_take_entry(candidate, &zip, &entry) ? ARCHIVE_OPEN : ARCHIVE_UNKNOWN;
}

bool archive_narrow(struct candidate *candidate, uint64_t offset)
{
    if (offset == 0)
        return true;
    AUTO_ZIP struct zip zip;
    struct zip_entry entry;
    if (zip_open(&zip, candidate->fd, candidate->size) && zip_find_at(&zip, offset, &entry) &&
        entry.method == ZIP_STORED)
        return archive_take_entry(candidate, &zip, &entry);
    candidate->id.offset = offset;
    candidate->size = offset < candidate->size ? candidate->size - offset : 0;
    return reader_succeeded(&zip.reader);
}
