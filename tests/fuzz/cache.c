/* Fuzzes the ld.so.cache reader. Any path that it returns must occur in the input. */
#include <string.h>
#include <sys/mman.h>

#include "lib/base/cleanup.h"
#include "lib/formats/ld_cache.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const names[] = {"libone.so.1", "libone.so.10", "libtwo.so", "", "9"};
    const struct ld_cache_query wanted = {.flags = 0x303,
                                          .legacy_bits = UINT64_C(1) << 63,
                                          .isa_level = 2,
                                          .levels = "x86-64-v3:x86-64-v2"};
    AUTO_CLOSE int fd = memfd_create("input", MFD_CLOEXEC);
    if (fd < 0 || write(fd, data, size) != (ssize_t)size)
        abort();
    AUTO_READER struct reader reader = reader_of(fd, 0, size);
    reader_read_ahead(&reader, size / 2 + 1);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        AUTO_TEXT struct text path = {0};
        if (!ld_cache_find(&reader, &wanted, names[i], &path) ||
            (path.length > 0 && !memmem(data, size, path.data, path.length + 1)))
            abort();
    }
    return 0;
}
