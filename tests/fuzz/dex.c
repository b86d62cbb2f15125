/* Fuzzes the DEX reader. The checksum is corrected first, or no mutation would get past it. */
#include <zlib.h>

#include "cli/android/dex.h"
#include "lib/base/android.h"
#include "lib/base/cleanup.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void see_string(UNUSED void *context, struct piece string)
{
    if (string.at[string.length])
        abort();
}

/* Every name must have a descriptor. */
static void see_class(UNUSED void *context, const struct dex_class *class)
{
    bool is_name = true;
    android_looks_renamed(text_string(&class->file.name));
    EACH_STRING (string, text_string(&class->file.natives)) {
        if (!is_name && *string != '(')
            abort();
        is_name = !is_name;
    }
    if (!is_name || class->file.name.length == 0)
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    AUTO_FREE unsigned char *bytes = malloc(size);
    memcpy(bytes, data, size);
    if (size >= 36) {
        memcpy(bytes + 32, &(uint32_t){(uint32_t)size}, 4);
        memcpy(bytes + 8, &(uint32_t){(uint32_t)adler32(1, bytes + 12, (uInt)size - 12)}, 4);
    }
    dex_read(bytes, size, &(struct dex_visitor){see_string, see_class});
    dex_read(data, size, &(struct dex_visitor){see_string, see_class});
    return 0;
}
