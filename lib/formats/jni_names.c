#include "lib/formats/jni_names.h"

#include "lib/base/cleanup.h"
#include "lib/base/utf8.h"

static void add_mangled(struct text *symbol, const char *name)
{
    while (*name) {
        uint32_t code = utf8_next(&name);
        if (code == '.' || code == '/' || code == '_')
            text_add(symbol, code == '_' ? "_1" : "_");
        else if (is_alphanumeric(code))
            utf8_add(symbol, code);
        else if (code < 0x10000)
            text_addf(symbol, "_0%04x", (unsigned)code);
        else
            text_addf(symbol, "_0%04x_0%04x", (unsigned)(0xd7c0 + (code >> 10)),
                      (unsigned)(0xdc00 + (code & 0x3ff)));
    }
}

char *jni_symbol(const char *class_name, const char *method)
{
    struct text symbol = {0};
    text_add(&symbol, "Java_");
    add_mangled(&symbol, class_name);
    text_add(&symbol, "_");
    add_mangled(&symbol, method);
    return text_take(&symbol);
}

struct piece jni_bare_name(const char *name)
{
    name += starts_with(name, "lib") ? 3 : 0;
    const char *suffix = strstr(name, ".so");
    while (suffix && suffix[3] && suffix[3] != '.')
        suffix = strstr(suffix + 1, ".so");
    return (struct piece){name, suffix ? (size_t)(suffix - name) : strlen(name)};
}

/* The argument types start at "__", unless a digit follows: "_1" and its like are escapes. */
size_t jni_short_length(const char *symbol)
{
    const char *at = strstr(symbol, "__");
    while (at && is_digit(at[2]))
        at = strstr(at + 1, "__");
    return at ? (size_t)(at - symbol) : strlen(symbol);
}

static const int32_t known[] = {0x10001, 0x10002,  0x10004,  0x10006,  0x10008,         0x90000,
                                0xa0000, 0x130000, 0x140000, 0x150000, JNI_NEWEST_KNOWN};

static bool is_known(int32_t version)
{
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (known[i] == version)
            return true;
    return false;
}

bool jni_accepts(struct jni_versions accepted, int32_t version)
{
    bool is_later_release = version > JNI_NEWEST_KNOWN && (version & 0xffff) == 0;
    return version >= accepted.oldest && version <= accepted.newest &&
           (is_known(version) || is_later_release);
}

static void add_suffix(struct text *out, int32_t version)
{
    text_add_number(out, (uint64_t)version >> 16);
    if (version & 0xffff)
        text_addf(out, "_%d", (int)(version & 0xffff));
}

void jni_add_versions(struct text *out, struct jni_versions accepted)
{
    const char *separator = "JNI_VERSION_";
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (!jni_accepts(accepted, known[i]))
            continue;
        bool is_last = i + 1 == COUNT_OF(known) || !jni_accepts(accepted, known[i + 1]);
        text_add(out, is_last && separator[0] == ',' ? " or " : separator);
        add_suffix(out, known[i]);
        separator = ", ";
    }
}

void jni_add_version(struct text *out, int32_t value)
{
    if (is_known(value)) {
        text_add(out, "JNI_VERSION_");
        add_suffix(out, value);
    } else if (value == 0) {
        text_add(out, "0 (JNI_OK, which is not a version)");
    } else {
        text_addf(out, "%d (0x%08x)", (int)value, (unsigned)value);
    }
}
