#include "lib/base/digest.h"

#include <string.h>
#include <sys/param.h>

#include "lib/base/cleanup.h"
#include "lib/base/file.h"
#include "lib/base/sha256.h"

enum {
    CHUNK_SIZE = 1024 * SHA256_BLOCK
};

/* Appends the standard's padding to a message's last `length` bytes. Returns their new length. */
static size_t add_padding(uint8_t *bytes, size_t length, uint64_t message_size)
{
    size_t padded = roundup(length + 1 + sizeof message_size, SHA256_BLOCK);
    memset(bytes + length, 0, padded - length);
    bytes[length] = 0x80;
    for (uint64_t bits = message_size * 8, at = padded; bits; bits >>= 8)
        bytes[--at] = (uint8_t)bits;
    return padded;
}

bool digest_file(int fd, uint64_t offset, uint64_t size, char hex[DIGEST_HEX_SIZE])
{
    int saved_errno = errno;
    uint32_t state[8] = {0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a,
                         0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19};
    sha256_compress *compress = sha256_x86();
    if (!compress && !(compress = sha256_arm64()))
        compress = sha256_portable;
    AUTO_FREE uint8_t *chunk = malloc(CHUNK_SIZE + SHA256_BLOCK);
    if (!chunk)
        return false;
    for (uint64_t done = 0; done <= size; done += CHUNK_SIZE) {
        size_t length = (size_t)MIN(size - done, CHUNK_SIZE);
        ssize_t got = file_read(fd, chunk, length, offset + done);
        if (got != (ssize_t)length) {
            errno = got < 0 ? errno : ENODATA;
            return false;
        }
        if (length < CHUNK_SIZE)
            length = add_padding(chunk, length, size);
        compress(state, chunk, length / SHA256_BLOCK);
    }
    for (int i = 0; i < DIGEST_HEX_SIZE - 1; i++)
        hex[i] = "0123456789abcdef"[state[i / 8] >> (28 - i % 8 * 4) & 15];
    hex[DIGEST_HEX_SIZE - 1] = '\0';
    errno = saved_errno;
    return true;
}
