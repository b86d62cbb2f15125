/* SHA-256 (FIPS 180-4). No allocation, no locks. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum {
    SHA256_BLOCK = 64,
    SHA256_SIZE = 32,
    SHA256_ROUNDS = 64,
};

/* Folds `count` whole blocks into `state`. */
typedef void sha256_compress(uint32_t state[8], const uint8_t *blocks, size_t count);

struct sha256 {
    sha256_compress *compress;
    uint32_t state[8];
    uint64_t length;
    uint8_t last[2 * SHA256_BLOCK]; /* what is left over, and room for the padding */
};

extern const uint32_t sha256_constants[SHA256_ROUNDS];

void sha256_portable(uint32_t state[8], const uint8_t *blocks, size_t count);

/* The form that uses the CPU's SHA instructions, or NULL if this CPU has none. */
sha256_compress *sha256_x86(void);
sha256_compress *sha256_arm64(void);

/* Picks the fastest form. */
void sha256_start(struct sha256 *hash);

/* Only the last addition may end inside a block. */
void sha256_add(struct sha256 *hash, const uint8_t *bytes, size_t length);
void sha256_finish(struct sha256 *hash, char hex[2 * SHA256_SIZE + 1]); /* in lower case */
