/* Computes the SHA-256 of a file. It takes no locks, and any thread may call it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum {
    DIGEST_HEX_SIZE = 65 /* 64 lower-case digits and a NUL */
};

/* Hashes `size` bytes from `offset`. Returns false with errno if they cannot all be read. */
bool digest_file(int fd, uint64_t offset, uint64_t size, char hex[DIGEST_HEX_SIZE]);

/* Tells whether `hex`, which may be NULL, has the form that digest_file gives. */
static inline bool digest_is_valid(const char *hex)
{
    return hex && strlen(hex) == DIGEST_HEX_SIZE - 1 &&
           strspn(hex, "0123456789abcdef") == DIGEST_HEX_SIZE - 1;
}
