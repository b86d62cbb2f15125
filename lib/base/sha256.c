#include "lib/base/sha256.h"

/* The fractional parts of the cube roots of the first 64 primes. */
const uint32_t sha256_constants[SHA256_ROUNDS] = {
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
};

static uint32_t rotate(uint32_t word, unsigned bits)
{
    return word >> bits | word << (32 - bits);
}

/* Computes the next word of the message schedule, over the oldest of the 16 in `ring`, at `i`. */
static inline void extend_schedule(uint32_t ring[16], size_t i)
{
    uint32_t early = ring[(i + 1) % 16], late = ring[(i + 14) % 16];
    ring[i] += (rotate(early ^ rotate(early, 11), 7) ^ early >> 3) + ring[(i + 9) % 16] +
               (rotate(late ^ rotate(late, 2), 17) ^ late >> 10);
}

/* The variables a to h are named as in FIPS 180-4. */
void sha256_portable(uint32_t state[8], const uint8_t *blocks, size_t count)
{
    for (; count > 0; count--, blocks += SHA256_BLOCK) {
        uint32_t ring[16];
        for (const uint8_t *at = blocks; at < blocks + SHA256_BLOCK; at += 4)
            ring[(at - blocks) / 4] = (uint32_t)at[0] << 24 | at[1] << 16 | at[2] << 8 | at[3];
        uint32_t a = state[0], b = state[1], c = state[2], d = state[3];
        uint32_t e = state[4], f = state[5], g = state[6], h = state[7];
        for (size_t done = 0; done < SHA256_ROUNDS; done += 16) {
#pragma GCC unroll 16
            for (size_t i = 0; i < 16; i++) {
                if (done > 0)
                    extend_schedule(ring, i);
                uint32_t first = h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) +
                                 (g ^ (e & (f ^ g))) + sha256_constants[done + i] + ring[i];
                uint32_t second =
                    rotate(a ^ rotate(a ^ rotate(a, 9), 11), 2) + (b ^ ((a ^ b) & (b ^ c)));
                h = g, g = f, f = e, e = d + first;
                d = c, c = b, b = a, a = first + second;
            }
        }
        state[0] += a, state[1] += b, state[2] += c, state[3] += d;
        state[4] += e, state[5] += f, state[6] += g, state[7] += h;
    }
}
