/* SHA-256 of a file. Any thread. No locks. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    DIGEST_HEX_SIZE = 65 /* 64 lower-case digits and a NUL */
};

/* Hashes exactly `size` bytes from `offset`. False, with errno, if they cannot all be read. */
bool digest_file(int fd, uint64_t offset, uint64_t size, char hex[DIGEST_HEX_SIZE]);
