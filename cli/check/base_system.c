#include "cli/check/base_system.h"

#include <regex.h>

#include "cli/common/memory.h"
#include "cli/trace/dict.h"
#include "lib/base/cleanup.h"
#include "lib/formats/library_names.h"

extern const char musl_symbols[] __attribute__((visibility("hidden")));
__asm__(".pushsection .rodata\n"
        "musl_symbols: .incbin \"cli/check/musl_symbols.txt\"\n"
        ".byte 0\n"
        ".popsection");

enum {
    ALWAYS_LOADED = 3 /* the bits of the first two rows below */
};

/*
 * The patterns describe each library's exports. They matter only for imports without a version. On
 * glibc, the first row adds to musl's list what an underlinked library finds in the JVM's scope.
 */
static const struct base_library {
    const char *names, *symbols;
    bool is_on_musl;
} libraries[] = {
    {"",
     "_np$|^__.*_(chk|finite)$|^__pthread_|^(dladdr1|dlmopen|dlvsym|fe.*except|pthread_yield)$"},
    {"libjvm.so", "^(JNI_|JVM_|jio_|gHotSpotVM|AsyncGetCallTrace)", true},
    {"libjava.so libjawt.so libawt.so libjli.so libjsig.so libnet.so libnio.so libverify.so", ".",
     true},
    {"libz.so.1", "^(adler32|compress|crc32|deflate|get_crc|gz|inflate|uncompress|zError|zlib)",
     true},
    {"libgcc_s.so.1 libatomic.so.1", "^(__|_Unwind_|atomic_)"},
    {"libstdc++.so.6",
     "^(__|_Unwind_|_Z(n[wa]|d[la]|T[IS].{1,5}$|.{0,8}(S[abdiost]|__gnu_|__cxxabi)))"},
    {"libexpat.so.1", "^XML_"},
    {"libX11.so.6 libXext.so.6 libXrender.so.1 libICE.so.6 libSM.so.6", "^_?(X|Ice|Sm|DPMS)"},
    {"libGL.so.1", "^gl"},
    {"libglib-2.0.so.0 libgobject-2.0.so.0 libgthread-2.0.so.0", "^_?g(lib)?_"},
};

bool base_system_is_libc(const struct target *target, const char *name)
{
    if (!target->is_musl)
        return library_names_glibc(name) ||
               is_in_list(
                   name,
                   "libm.so.6 libdl.so.2 libpthread.so.0 librt.so.1 libutil.so.1 libanl.so.1 "
                   "libresolv.so.2 libnsl.so.1 libmvec.so.1 ld.so.1 ld64.so.1 ld64.so.2",
                   " ");
    /* musl itself answers to these names, whatever follows them. */
    EACH_PIECE (prefix, "libc. libm. libdl. libpthread. librt. libutil. libxnet. ld-musl-", " ")
        if (strncmp(name, prefix.at, prefix.length) == 0)
            return true;
    return false;
}

unsigned base_system_library(const struct target *target, const char *name)
{
    for (unsigned i = 0; i < COUNT_OF(libraries); i++)
        if ((libraries[i].is_on_musl || !target->is_musl) &&
            is_in_list(name, libraries[i].names, " "))
            return 1u << i;
    return 0;
}

const char *base_system_musl_release(const char *name)
{
    struct symbol {
        struct dict_entry entry;
        const char *release;
    };
    static struct dict symbols = {sizeof(struct symbol)};
    const char *release = NULL;
    EACH_PIECE (line, symbols.table.count ? NULL : musl_symbols, "\n") {
        if (is_digit(line.at[0]))
            release = memory_format("%.*s", (int)line.length, line.at);
        else if (line.at[0] != '#')
            for (struct piece word = {line.at};
                 word.at + word.length < line.at + line.length && piece_next(&word, " \n");)
                ((struct symbol *)dict_use(&symbols, word))->release = release;
    }
    const struct symbol *found = dict_find(&symbols, piece_of(name));
    return found ? found->release : NULL;
}

bool base_system_is_before(const struct target *target, const char *release)
{
    return *target->release && library_version_is_later(release, target->release);
}

const char *base_system_libstdcxx(const struct target *target)
{
    static const char *const releases[][2] = {
        {"2.39", "GLIBCXX_3.4.33"}, {"2.35", "GLIBCXX_3.4.30"}, {"2.34", "GLIBCXX_3.4.29"},
        {"2.31", "GLIBCXX_3.4.28"}, {"2.28", "GLIBCXX_3.4.25"}, {"2.24", "GLIBCXX_3.4.22"},
        {"2.17", "GLIBCXX_3.4.19"}, {"2", "GLIBCXX_3.4.8"}};
    for (size_t i = 0; *target->release && i < COUNT_OF(releases); i++)
        if (!base_system_is_before(target, releases[i][0]))
            return releases[i][1];
    return NULL;
}

static bool matches_symbols(unsigned row, const char *name)
{
    static regex_t patterns[COUNT_OF(libraries)];
    static bool is_compiled[COUNT_OF(libraries)];
    if (!is_compiled[row] &&
        regcomp(&patterns[row], libraries[row].symbols, REG_EXTENDED | REG_NOSUB))
        memory_require(NULL);
    is_compiled[row] = true;
    return regexec(&patterns[row], name, 0, NULL, 0) == 0;
}

bool base_system_defines(const struct target *target, unsigned loaded, const char *name,
                         const char *version)
{
    /* On glibc it is enough that the version exists, which the caller checks. */
    if (version && !target->is_musl)
        return piece_is_in_list_any_case((struct piece){version, strcspn(version, "_")},
                                         "GLIBC GLIBCXX CXXABI GCC LIBATOMIC ZLIB SUNWprivate");
    const char *release = base_system_musl_release(name);
    if (release && (!target->is_musl || !base_system_is_before(target, release)))
        return true;
    for (unsigned i = 0; i < COUNT_OF(libraries); i++)
        if ((loaded | ALWAYS_LOADED) >> i & 1 && (libraries[i].is_on_musl || !target->is_musl) &&
            !(version && starts_with(version, "GLIBC_")) && matches_symbols(i, name))
            return true;
    return false;
}
