/* Fuzzes the class file parser, and the JNI names of the native methods that it finds. */
#include <stdint.h>

#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "lib/formats/class_file.h"
#include "lib/formats/jni_names.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void name_method(const char *class_name, const char *name, const char *descriptor)
{
    AUTO_FREE char *symbol = jni_symbol(class_name, name);
    AUTO_FREE char *long_symbol = symbol ? jni_long_symbol(symbol, descriptor) : NULL;
    if (!*class_name || !long_symbol || !starts_with(long_symbol, symbol))
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct class_file file = {0};
    bool whole = !class_file_read(&file, data, size);
    const char *name = NULL;
    EACH_STRING (string, whole ? text_string(&file.natives) : NULL) {
        if (name)
            name_method(text_string(&file.name), name, string);
        name = name ? NULL : string;
    }
    /* Every name must have a descriptor. */
    if (name)
        abort();
    class_file_free(&file);
    /* A valid class must become invalid without its last byte. */
    struct class_file truncated = {0};
    if (whole && !class_file_read(&truncated, data, size - 1))
        abort();
    class_file_free(&truncated);
    return 0;
}
