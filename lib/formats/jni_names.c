#include "lib/formats/jni_names.h"

#include "lib/base/cleanup.h"
#include "lib/base/utf8.h"

static void add_mangled(struct text *symbol, const char *name, const char *end)
{
    while (name < end) {
        uint32_t code = utf8_next(&name);
        if (code == '.' || code == '/')
            text_add(symbol, "_");
        else if (code == '_' || code == ';' || code == '[')
            text_add(symbol, code == '_' ? "_1" : code == ';' ? "_2" : "_3");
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
    add_mangled(&symbol, class_name, strchr(class_name, 0));
    text_add(&symbol, "_");
    add_mangled(&symbol, method, strchr(method, 0));
    return text_take(&symbol);
}

char *jni_long_symbol(const char *short_symbol, const char *descriptor)
{
    struct text symbol = text_of("%s__", short_symbol);
    add_mangled(&symbol, descriptor + (*descriptor == '('), descriptor + strcspn(descriptor, ")"));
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

/* The argument types start at "__", unless a digit follows, since "_0" to "_3" are escapes. */
size_t jni_short_length(const char *symbol)
{
    const char *at = strstr(symbol, "__");
    while (at && is_digit(at[2]))
        at = strstr(at + 1, "__");
    return at ? (size_t)(at - symbol) : strlen(symbol);
}

static void add_unmangled(struct text *out, const char *at, const char *end, const char *dot)
{
    while (at < end) {
        uint32_t code = 0;
        size_t digits = 0;
        for (; at[0] == '_' && at[1] == '0' && digits < 4 && hex_value(at[2 + digits]) >= 0;
             digits++)
            code = code << 4 | (uint32_t)hex_value(at[2 + digits]);
        if (digits == 4) {
            utf8_add(out, code == 0 || (code & ~0x7ffu) == 0xd800 ? 0xfffd : code);
            at += 6;
        } else if (at[0] == '_' && at[1] >= '1' && at[1] <= '3') {
            text_add_bytes(out, &"_;["[at[1] - '1'], 1);
            at += 2;
        } else {
            text_add_bytes(out, *at == '_' ? dot : at, 1);
            at++;
        }
    }
}

void jni_read_symbol(const char *symbol, struct text *name, struct text *arguments)
{
    const char *end = symbol + jni_short_length(symbol);
    text_clear(name);
    text_clear(arguments);
    add_unmangled(name, symbol + strlen("Java_"), end, ".");
    if (*end) {
        text_add(arguments, "(");
        add_unmangled(arguments, end + 2, end + strlen(end), "/");
        text_add(arguments, ")");
    }
}

static const int32_t known_versions[] = {0x10001,  0x10002,  0x10004,         0x10006,
                                         0x10008,  0x90000,  0xa0000,         0x130000,
                                         0x140000, 0x150000, JNI_NEWEST_KNOWN};

bool jni_is_version(int32_t version)
{
    for (size_t i = 0; i < COUNT_OF(known_versions); i++)
        if (known_versions[i] == version)
            return true;
    return false;
}

bool jni_accepts(struct jni_versions accepted, int32_t version)
{
    bool is_later_release = version > JNI_NEWEST_KNOWN && (version & 0xffff) == 0;
    return version >= accepted.oldest && version <= accepted.newest &&
           (jni_is_version(version) || is_later_release);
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
    for (size_t i = 0; i < COUNT_OF(known_versions); i++) {
        if (!jni_accepts(accepted, known_versions[i]))
            continue;
        bool is_last =
            i + 1 == COUNT_OF(known_versions) || !jni_accepts(accepted, known_versions[i + 1]);
        text_add(out, is_last && separator[0] == ',' ? " or " : separator);
        add_suffix(out, known_versions[i]);
        separator = ", ";
    }
}

void jni_add_version(struct text *out, int32_t value)
{
    if (jni_is_version(value)) {
        text_add(out, "JNI_VERSION_");
        add_suffix(out, value);
    } else if (value == 0) {
        text_add(out, "0 (JNI_OK, which is not a version)");
    } else {
        text_addf(out, "%d (0x%08x)", (int)value, (unsigned)value);
    }
}

bool jni_classes_are_related(const char *one, const char *other)
{
    size_t levels = 0, shared = 0;
    for (size_t i = 0; one[i] && one[i] == other[i]; i++) {
        levels += one[i] == '.';
        shared = one[i] == '.' ? i + 1 : shared;
    }
    int ended = !strchr(one + shared, '.') + !strchr(other + shared, '.');
    return levels >= 3 || ended == 2 || (ended == 1 && levels > 0);
}

/* The classes that implement an application's interface, such as $Proxy0, are generated by the
 * binding library. JNA's "platform" package is a user of JNA, like any other. */
bool jni_is_jdk_or_binding(const char *name)
{
    EACH_PIECE (prefix, "java. jdk. sun. com.sun.jna. com.kenai.jffi. jnr.ffi. $Proxy", " ")
        if (strncmp(name, prefix.at, prefix.length) == 0)
            return !starts_with(name, "com.sun.jna.platform.");
    return strstr(name, ".$Proxy") || strstr(name, "$jnr$ffi$");
}
