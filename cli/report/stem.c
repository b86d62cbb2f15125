#include "cli/report/stem.h"

#include "cli/common/memory.h"
#include "cli/trace/record.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"

/* What the builds of one library differ in, besides a version. */
static const char build_words[] =
    "so dll dylib tmp system snapshot debug linux linux32 gnu glibc musl alpine fedora android "
    "x x86 amd aarch arm ppc ppc64le s390x riscv i386 i686 sse sse2 sse4 avx avx2 avx512 neon "
    "armel armhf armv6 armv7 mips mipsel mips64el loongarch sparc jnilib osx mac macos darwin win "
    "win32 windows";

static bool is_build_word(struct piece word)
{
    size_t digits = strspn(word.at + (word.at[0] == 'v'), "0123456789");
    if (digits > 0 && (digits + (word.at[0] == 'v') == word.length || digits > 2))
        return true;
    return piece_is_among_any_case(word, build_words);
}

static char *stem_of(const char *name)
{
    struct text stem = {0};
    EACH_PIECE (piece, name, "-_.*") {
        struct piece word = piece;
        while (stem.length == 0 && word.length > 3 && starts_with(word.at, "lib"))
            word = (struct piece){word.at + 3, word.length - 3};
        const char *bits = word.length > 2 ? word.at + word.length - 2 : "";
        if (starts_with(bits, "64") && is_letter(bits[-1]))
            word.length -= 2;
        if (stem.length == 0 || !is_build_word(word))
            text_addf(&stem, "%.*s ", (int)word.length, word.at);
    }
    for (size_t i = 0; i < stem.length; i++)
        stem.data[i] = (char)lower_case(stem.data[i]);
    return memory_need(text_take(&stem));
}

static char *shape_of_name(const char *path)
{
    struct text shape = {0};
    random_name_add_shape(&shape, path_name(path), text_add_bytes);
    return memory_need(text_take(&shape));
}

char *stem_of_path(const char *path)
{
    AUTO_FREE char *shape = shape_of_name(path);
    return stem_of(shape);
}

/* An unpacked copy may have its own name after the random part: "sqlite-*-libsqlitejdbc.so". */
void stem_add_all(struct text *stems, const char *path)
{
    AUTO_FREE char *shape = path ? shape_of_name(path) : NULL;
    text_add(stems, equals(shape, "jna*.tmp") ? "jnidispatch /" : "");
    for (const char *rest = shape; rest && *rest; rest = strchr(rest + 1, '*')) {
        AUTO_FREE char *stem = stem_of(rest);
        text_addf(stems, "%s/", stem);
    }
}
