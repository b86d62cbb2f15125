#include "lib/formats/library_names.h"

#include "lib/base/string_util.h"

#define OTHER_SUFFIXES ".dll .dylib .jnilib .a"

/* The parts of a file name: "libfoo-1.2.so.3" has stem "foo", tag "_1.2" and suffix ".so.3". */
struct name_parts {
    char normalized[256]; /* in lower case, without blanks, and with '_' for '-' */
    bool prefixed;
    struct piece stem, tag;
    const char *suffix;
};

/* Tells whether the text from `at` to `end` has only version numbers and platform words. */
static bool is_tag(const char *at, const char *end)
{
    if (!is_digit(*at) && *at != '_' && *at != '.')
        return false;
    for (size_t length; at < end; at += length + 1) {
        length = strcspn(at, "_.");
        if (strspn(at, "0123456789") < length &&
            !library_is_platform_word((struct piece){at, length}))
            return false;
    }
    return true;
}

static void split_name(const char *file_name, struct name_parts *name)
{
    *name = (struct name_parts){0};
    char *end = name->normalized;
    for (const char *at = file_name; *at && end < name->normalized + sizeof name->normalized - 1;
         at++)
        if (*at != ' ' && *at != '\r' && *at != '\n')
            *end++ = (char)(*at == '-' ? '_' : lower_case(*at));
    name->prefixed = starts_with(name->normalized, "lib");
    const char *stem = name->normalized + (name->prefixed ? 3 : 0);
    const char *suffix = strchr(stem, '.');
    while (suffix && !equals(suffix, ".so") && !starts_with(suffix, ".so.") &&
           !is_in_list(suffix, OTHER_SUFFIXES, " "))
        suffix = strchr(suffix + 1, '.');
    name->suffix = suffix ? suffix : end;
    const char *tag = stem + (stem < name->suffix);
    while (tag < name->suffix && !is_tag(tag, name->suffix))
        tag++;
    name->stem = (struct piece){stem, (size_t)(tag - stem)};
    name->tag = (struct piece){tag, (size_t)(name->suffix - tag)};
}

static bool pieces_equal(struct piece one, struct piece other)
{
    return one.length == other.length && memcmp(one.at, other.at, one.length) == 0;
}

/* Tells whether a short number belongs to the name: libz3 is not a version of libz. */
static bool is_part_of_stem(struct piece tag)
{
    return is_digit(*tag.at) && tag.length <= 2 && !piece_is(tag, "64") && !piece_is(tag, "32");
}

static bool is_shared_object(const char *suffix)
{
    return starts_with(suffix, ".so") && (!suffix[3] || is_digit(strrchr(suffix, '.')[1]));
}

bool library_is_named_so(const char *name)
{
    struct name_parts parts;
    split_name(name, &parts);
    return is_shared_object(parts.suffix);
}

bool library_has_suffix(const char *name)
{
    struct name_parts parts;
    split_name(name, &parts);
    return is_shared_object(parts.suffix) || is_in_list(parts.suffix, OTHER_SUFFIXES, " ");
}

enum likeness library_similarity(const char *wanted, const char *found)
{
    if (equals(wanted, found))
        return LIKE_EXACTLY;
    struct name_parts one, other;
    split_name(wanted, &one);
    split_name(found, &other);
    if (one.stem.length == 0 || !pieces_equal(one.stem, other.stem))
        return LIKE_NOT;
    bool same_tag = pieces_equal(one.tag, other.tag);
    if ((one.tag.length == 0 && is_part_of_stem(other.tag)) ||
        (other.tag.length == 0 && is_part_of_stem(one.tag)))
        return LIKE_NOT;
    if (same_tag && equals(one.suffix, other.suffix))
        return one.prefixed == other.prefixed ? LIKE_IN_SPELLING : LIKE_IN_PREFIX;
    if (!is_shared_object(other.suffix))
        return (same_tag && other.prefixed) || other.suffix[0] ? LIKE_IN_SUFFIX : LIKE_NOT;
    if (!same_tag)
        return LIKE_IN_TAG;
    return is_shared_object(one.suffix) ? LIKE_IN_VERSION : LIKE_IN_SUFFIX;
}

bool library_names_glibc(const char *name)
{
    return equals(name, "libc.so.6") || starts_with(name, "ld-linux");
}

bool library_names_musl(const char *name)
{
    return starts_with(name, "libc.musl-") || starts_with(name, "ld-musl-");
}

bool library_version_is_later(const char *one, const char *other)
{
    for (; *one; one++, other++) {
        size_t digits = strspn(one, "0123456789"), other_digits = strspn(other, "0123456789");
        if (digits != other_digits)
            return digits > other_digits;
        if (*one != *other)
            return *one > *other;
    }
    return false;
}

bool library_is_platform_word(struct piece word)
{
    static const char words[] =
        "linux linux32 linux64 gnu glibc musl alpine fedora android osx mac macos darwin win win32 "
        "windows x x64 x86 amd amd64 i386 i686 sse sse2 sse4 avx avx2 avx512 aarch aarch64 arm "
        "arm64 neon armel armhf armv6 armv7 ppc ppc64le s390x riscv mips mipsel mips64el loongarch "
        "sparc riscv64 ppc64 mips64 loongarch64";
    return piece_is_in_list_any_case(word, words);
}
