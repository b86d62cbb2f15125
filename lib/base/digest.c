#include "lib/base/digest.h"

#include "lib/base/checksum.h"
#include "lib/base/cleanup.h"
#include "lib/base/sha256.h"

enum {
    CHUNK = 64 * 1024
};

/* Returns 0 or an errno value. It reads: a mapping would raise SIGBUS if the file shrank. */
static int read_chunk(int fd, uint8_t *chunk, size_t length, uint64_t offset)
{
    for (size_t done = 0; done < length;) {
        ssize_t got = pread(fd, chunk + done, length - done, (off_t)(offset + done));
        if (got == 0 || (got < 0 && errno != EINTR))
            return got < 0 ? errno : ENODATA;
        done += got > 0 ? (size_t)got : 0;
    }
    return 0;
}

static int read_file(int fd, uint64_t offset, uint64_t size, struct sha256 *hash, uint64_t *sum)
{
    AUTO_FREE uint8_t *chunk = malloc(CHUNK);
    if (!chunk)
        return ENOMEM;
    for (uint64_t done = 0; done < size; done += CHUNK) {
        size_t length = size - done < CHUNK ? (size_t)(size - done) : CHUNK;
        int failure = read_chunk(fd, chunk, length, offset + done);
        if (failure)
            return failure;
        if (hash)
            sha256_add(hash, chunk, length);
        if (sum)
            *sum = checksum_add(*sum, chunk, length);
    }
    return 0;
}

bool digest_and_sum(int fd, uint64_t offset, uint64_t size, char *hex, uint64_t *sum)
{
    int saved = errno;
    struct sha256 hash;
    sha256_start(&hash);
    if (sum)
        *sum = 0;
    int failure = read_file(fd, offset, size, hex ? &hash : NULL, sum);
    errno = failure ? failure : saved;
    if (hex && !failure)
        sha256_finish(&hash, hex);
    return !failure;
}

bool digest_file(int fd, uint64_t offset, uint64_t size, char hex[DIGEST_HEX_SIZE])
{
    return digest_and_sum(fd, offset, size, hex, NULL);
}
