#include "lib/base/digest.h"

#include <string.h>
#include <sys/auxv.h>
#include <sys/param.h>

#include "lib/base/cleanup.h"
#include "lib/base/file.h"
#include "lib/base/sha256.h"
#include "lib/base/table.h"

enum {
    CHUNK = 1024 * SHA256_BLOCK,
    ROW_WORDS = 64,
    ROW = ROW_WORDS * sizeof(uint64_t),
};

/* From the kernel's random bytes, so a sum means nothing in another process. */
struct checksum_key {
    uint64_t factors[2];
    uint64_t row[ROW_WORDS];
};

/* Every step can be undone, so a change to one word always shows. */
static uint64_t checksum_mix(uint64_t state, uint64_t word, const struct checksum_key *key)
{
    state = (state ^ word) * key->factors[0];
    return (state ^ state >> 32) * key->factors[1];
}

static void checksum_make_key(struct checksum_key *key)
{
    uint64_t seed[2] = {1, 2};
    const void *random = (const void *)getauxval(AT_RANDOM);
    if (random)
        memcpy(seed, random, sizeof seed);
    key->factors[0] = table_hash_number(seed[0]) | 1;
    key->factors[1] = table_hash_number(seed[1]) | 1;
    for (size_t i = 0; i < ROW_WORDS; i++)
        key->row[i] = seed[i % 2] = table_hash_number(checksum_mix(seed[0], seed[1] + i, key));
}

struct wide {
    uint64_t low, high;
};

static struct wide multiply(uint64_t one, uint64_t other)
{
#ifdef __SIZEOF_INT128__
    unsigned __int128 product = (unsigned __int128)one * other;
    return (struct wide){(uint64_t)product, (uint64_t)(product >> 64)};
#else
    uint64_t low =
        (one >> 32) * (uint32_t)other + ((uint64_t)(uint32_t)one * (uint32_t)other >> 32);
    uint64_t middle = (other >> 32) * (uint32_t)one + (uint32_t)low;
    return (struct wide){one * other, (one >> 32) * (other >> 32) + (low >> 32) + (middle >> 32)};
#endif
}

/* NH, as in UMAC: two rows give one sum of products only by a chance of one in 2^64. */
static uint64_t checksum_add(uint64_t sum, const uint64_t *row, const struct checksum_key *key)
{
    uint64_t low = 0, high = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < ROW_WORDS; i += 2) {
        struct wide product = multiply(row[i] + key->row[i], row[i + 1] + key->row[i + 1]);
        low += product.low;
        high += product.high + (low < product.low);
    }
    return checksum_mix(checksum_mix(sum, low, key), high, key);
}

bool digest_and_sum(int fd, uint64_t offset, uint64_t size, char *hex, uint64_t *sum)
{
    int saved = errno;
    struct sha256 hash;
    sha256_start(&hash);
    struct checksum_key key;
    checksum_make_key(&key);
    if (sum)
        *sum = size;
    AUTO_FREE uint8_t *chunk = malloc(CHUNK);
    int failure = chunk ? 0 : ENOMEM;
    for (uint64_t done = 0; !failure && done < size; done += CHUNK) {
        size_t length = (size_t)MIN(size - done, CHUNK);
        ssize_t got = file_read(fd, chunk, length, offset + done);
        failure = got < 0 ? errno : (size_t)got < length ? ENODATA : 0;
        if (hex && !failure)
            sha256_add(&hash, chunk, length);
        memset(chunk + length, 0, -length % ROW);
        for (size_t at = 0; sum && !failure && at < length; at += ROW)
            *sum = checksum_add(*sum, (const void *)(chunk + at), &key);
    }
    if (hex && !failure)
        sha256_finish(&hash, hex);
    errno = failure ? failure : saved;
    return !failure;
}

bool digest_file(int fd, uint64_t offset, uint64_t size, char hex[DIGEST_HEX_SIZE])
{
    return digest_and_sum(fd, offset, size, hex, NULL);
}
