/* A fast checksum, keyed by the kernel's random bytes, so it means nothing in another process. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Takes `sum`, which starts as 0, on over more bytes. The result depends on how they are split. */
uint64_t checksum_add(uint64_t sum, const uint8_t *bytes, size_t length);
