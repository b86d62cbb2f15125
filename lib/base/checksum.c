#include "lib/base/checksum.h"

#include <string.h>
#include <sys/auxv.h>

#include "lib/base/table.h"

enum {
    LANES = 4,
    STRIDE = LANES * sizeof(uint64_t),
};

/* Every step can be undone, so a change to one word always shows. */
static uint64_t checksum_mix(uint64_t state, const uint8_t *bytes, const uint64_t key[2])
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    state = (state ^ word) * key[0];
    return (state ^ state >> 32) * key[1];
}

uint64_t checksum_add(uint64_t sum, const uint8_t *bytes, size_t length)
{
    uint64_t key[2] = {1, 2};
    const void *random = (const void *)getauxval(AT_RANDOM);
    if (random)
        memcpy(key, random, sizeof key);
    key[0] = table_hash_number(key[0]) | 1;
    key[1] = table_hash_number(key[1]) | 1;

    uint64_t lanes[LANES] = {sum, key[0], key[1], length};
    uint8_t tail[STRIDE] = {0};
    memcpy(tail, bytes + length - length % STRIDE, length % STRIDE);
    for (size_t at = 0; at <= length; at += STRIDE) {
        const uint8_t *row = at + STRIDE <= length ? bytes + at : tail;
        lanes[0] = checksum_mix(lanes[0], row, key);
        lanes[1] = checksum_mix(lanes[1], row + 8, key);
        lanes[2] = checksum_mix(lanes[2], row + 16, key);
        lanes[3] = checksum_mix(lanes[3], row + 24, key);
    }
    for (size_t i = 0; i < LANES; i++)
        sum = checksum_mix(sum, (const uint8_t *)&lanes[i], key);
    return sum;
}
