/* Fuzzes the ld.so.cache reader. Any path that it returns must occur in the input. */
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/formats/ld_cache.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool takes_if_it_suits(UNUSED void *context, UNUSED const char *path, UNUSED bool is_legacy,
                              bool suits)
{
    return suits;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const names[] = {"libone.so.1", "libone.so.10", "libtwo.so", "", "9"};
    const struct ld_cache_query wanted = {.flags = 0x303,
                                          .legacy_bits = UINT64_C(1) << 63,
                                          .isa_level = 2,
                                          .levels = "x86-64-v3:x86-64-v2",
                                          .takes = takes_if_it_suits};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const char *path =
            ld_cache_find((struct piece){(const char *)data, size}, &wanted, names[i]);
        if (path[0] && !memmem(data, size, path, strlen(path) + 1))
            abort();
    }
    return 0;
}
