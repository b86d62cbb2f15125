#include "lib/base/digest.h"

#include <sys/param.h>

#include "lib/base/cleanup.h"
#include "lib/base/file.h"
#include "lib/base/sha256.h"

enum {
    CHUNK = 1024 * SHA256_BLOCK
};

bool digest_file(int fd, uint64_t offset, uint64_t size, char hex[DIGEST_HEX_SIZE])
{
    int saved = errno;
    struct sha256 hash;
    sha256_start(&hash);
    AUTO_FREE uint8_t *chunk = malloc(CHUNK);
    int failure = chunk ? 0 : ENOMEM;
    for (uint64_t done = 0; !failure && done < size; done += CHUNK) {
        size_t length = (size_t)MIN(size - done, CHUNK);
        ssize_t got = file_read(fd, chunk, length, offset + done);
        failure = got < 0 ? errno : (size_t)got < length ? ENODATA : 0;
        if (!failure)
            sha256_add(&hash, chunk, length);
    }
    if (!failure)
        sha256_finish(&hash, hex);
    errno = failure ? failure : saved;
    return !failure;
}
