#include "lib/base/digest.h"

#include <dlfcn.h>
#include <string.h>

#include "lib/base/checksum.h"
#include "lib/base/cleanup.h"
#include "lib/base/private_library.h"
#include "lib/base/sha256.h"
#include "lib/base/text.h"

enum {
    CHUNK = 64 * 1024,
    /* Our own code hashes this much in less time than the linker takes to load nettle. */
    SMALL_FILE = 16 * 1024,
};

struct hasher {
    void *nettle; /* NULL when `own` does the work */
    void (*update)(void *context, size_t length, const uint8_t *bytes);
    void (*digest)(void *context, size_t length, uint8_t *digest);
    union {
        uint64_t context[32]; /* libnettle.so.8 takes 112 bytes */
        struct sha256 own;
    };
};

/* By full path: a library found through LD_LIBRARY_PATH must not vouch for other libraries. */
static void *open_nettle(void)
{
    void *library = NULL;
    for (const char *rest = SYSTEM_LIBRARY_PATH; !library && *rest; rest += strspn(rest, ":")) {
        int length = (int)strcspn(rest, ":");
        AUTO_FREE char *path = text_format("%.*s/libnettle.so.8", length, rest);
        rest += length;
        if (path && access(path, F_OK) == 0)
            library = private_library_open(path, RTLD_NOW | RTLD_LOCAL);
    }
    return library;
}

static bool hasher_start_nettle(struct hasher *hasher)
{
    void *nettle = open_nettle();
    if (!nettle)
        return false;
    void (*start)(void *context) = private_library_symbol(nettle, "nettle_sha256_init");
    hasher->update = private_library_symbol(nettle, "nettle_sha256_update");
    hasher->digest = private_library_symbol(nettle, "nettle_sha256_digest");
    if (!start || !hasher->update || !hasher->digest) {
        private_library_close(nettle);
        return false;
    }
    hasher->nettle = nettle;
    start(hasher->context);
    return true;
}

/* Closes nettle, which would otherwise stand in for a later library's own copy. */
static void hasher_finish(struct hasher *hasher, uint8_t digest[SHA256_SIZE])
{
    if (hasher->nettle) {
        hasher->digest(hasher->context, SHA256_SIZE, digest);
        private_library_close(hasher->nettle);
    } else {
        sha256_finish(&hasher->own, digest);
    }
}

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

static int read_file(int fd, uint64_t offset, uint64_t size, struct hasher *hasher, uint64_t *sum)
{
    AUTO_FREE uint8_t *chunk = malloc(CHUNK);
    if (!chunk)
        return ENOMEM;
    for (uint64_t done = 0; done < size; done += CHUNK) {
        size_t length = size - done < CHUNK ? (size_t)(size - done) : CHUNK;
        int failure = read_chunk(fd, chunk, length, offset + done);
        if (failure)
            return failure;
        if (hasher && hasher->nettle)
            hasher->update(hasher->context, length, chunk);
        else if (hasher)
            sha256_add(&hasher->own, chunk, length);
        if (sum)
            *sum = checksum_add(*sum, chunk, length);
    }
    return 0;
}

bool digest_and_sum(int fd, uint64_t offset, uint64_t size, char *hex, uint64_t *sum)
{
    int saved = errno;
    struct hasher hasher = {0};
    if (!hex || size <= SMALL_FILE || !hasher_start_nettle(&hasher))
        sha256_start(&hasher.own);
    if (sum)
        *sum = 0;
    int failure = read_file(fd, offset, size, hex ? &hasher : NULL, sum);
    uint8_t digest[SHA256_SIZE];
    hasher_finish(&hasher, digest);
    errno = failure ? failure : saved;
    if (hex && !failure) {
        for (size_t i = 0; i < DIGEST_HEX_SIZE - 1; i++)
            hex[i] = "0123456789abcdef"[digest[i / 2] >> (i % 2 ? 0 : 4) & 15];
        hex[DIGEST_HEX_SIZE - 1] = '\0';
    }
    return !failure;
}

bool digest_file(int fd, uint64_t offset, uint64_t size, char hex[DIGEST_HEX_SIZE])
{
    return digest_and_sum(fd, offset, size, hex, NULL);
}
