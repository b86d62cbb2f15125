/*
 * Reads the data of a ZIP entry that zip_locate has located in `archive`. Each function returns
 * NULL, or the entry's defect, such as "it is encrypted". If a read or a write fails, the function
 * exits with a message about `name`. Any thread may call them.
 */
#pragma once

#include "lib/base/cleanup.h"
#include "lib/formats/zip.h"

/* The bytes of a file, an entry or a nested archive, as a range of an open file. */
struct content {
    int fd;
    uint64_t start, size;
};

static inline void content_close(const struct content *content)
{
    cleanup_close(&content->fd);
}

#define AUTO_CONTENT __attribute__((cleanup(content_close)))
#define NO_CONTENT ((struct content){.fd = -1})

/* Reads the first `size` bytes. Like Java, it does not verify the checksum. */
const char *unpack_head(const struct content *archive, const char *name,
                        const struct zip_entry *entry, unsigned char *buffer, size_t size);

/*
 * Unpacks the entry into a memfd, writing no more than its stated size. With `in_place`, an
 * uncompressed entry is neither copied nor verified. Close `content` even after a defect.
 */
const char *unpack_entry(const struct content *archive, const char *name,
                         const struct zip_entry *entry, bool in_place, struct content *content);

/* Replaces the gzip data in `content`, a whole file, with up to `limit` of its unpacked bytes. */
const char *unpack_gzip(const char *name, uint64_t limit, struct content *content);
