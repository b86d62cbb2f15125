/* The compression function of SHA-256 (FIPS 180-4), in portable C and with CPU instructions. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum {
    SHA256_BLOCK = 64,
    SHA256_ROUNDS = 64,
};

/* A compression function updates `state` with `count` whole blocks. */
typedef void sha256_compress(uint32_t state[8], const uint8_t *blocks, size_t count);

extern const uint32_t sha256_constants[SHA256_ROUNDS];

void sha256_portable(uint32_t state[8], const uint8_t *blocks, size_t count);

/* These return a function that uses the CPU's SHA instructions, or NULL if the CPU has none. */
sha256_compress *sha256_x86(void);
sha256_compress *sha256_arm64(void);
