#include "cli/check/android_system.h"

#include <elf.h>
#include <glob.h>

#include "cli/check/base_system.h"
#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "cli/trace/dict.h"
#include "lib/base/cleanup.h"
#include "lib/base/glob.h"
#include "lib/base/path.h"
#include "lib/formats/library_names.h"
#include "lib/resolver/candidate.h"

extern const char android_symbols[] __attribute__((visibility("hidden")));
__asm__(".pushsection .rodata\n"
        "android_symbols: .incbin \"cli/check/android_symbols.txt\"\n"
        ".byte 0\n"
        ".popsection");

#define STUBS "toolchains/llvm/prebuilt/*/sysroot/usr/lib"

enum {
    UNLISTED = -1
};

/* A key is the source, a library and a name. The source is "table", or an ABI for the NDK. */
struct fact {
    struct dict_entry entry;
    int level;
    struct pattern {
        char *glob;
        int level;
    } * patterns; /* of a library in the table */
    size_t pattern_count;
};

static struct dict facts = {sizeof(struct fact)};
static const char *ndk;

static struct fact *fact_of(const char *source, struct piece library, const char *name, bool adds)
{
    static struct text key;
    text_clear(&key);
    dict_key_add(&key, source);
    text_add_bytes(&key, library.at, library.length);
    text_add_bytes(&key, "", 1);
    text_add(&key, name);
    return adds ? dict_use(&facts, dict_key(&key)) : dict_find(&facts, dict_key(&key));
}

static void add_to_table(const char *libraries, const char *name, int level)
{
    EACH_PIECE (library, libraries, " ") {
        struct fact *fact = fact_of("table", library, strchr(name, '*') ? "" : name, true);
        if (strchr(name, '*'))
            *MEMORY_APPEND(fact->patterns, fact->pattern_count) =
                (struct pattern){memory_copy(name), level};
        else if (fact->entry.is_new)
            fact->level = level;
    }
}

static void read_table(void)
{
    AUTO_FREE char *table = memory_copy(android_symbols);
    const char *libraries = NULL;
    int level = 0;
    for (char *rest = table, *line; (line = strsep(&rest, "\n"));) {
        if (*line == '[')
            libraries = strsep(&line, "]") + 1;
        for (char *word; line && *line != '#' && (word = strsep(&line, " "));) {
            level = is_digit(*word) ? (int)strtol(word, NULL, 10) : level;
            if (*word)
                add_to_table(libraries, is_digit(*word) ? "" : word, level);
        }
    }
}

/* Returns UNLISTED if the table says nothing, and 0 if it says that no release has the name. */
static int level_in_table(const char *library, const char *name)
{
    const struct fact *own = fact_of("table", piece_of(library), "", false);
    struct fact *fact = own ? fact_of("table", piece_of(library), name, true) : NULL;
    if (!fact || !fact->entry.is_new)
        return fact ? fact->level : UNLISTED;
    /* The answer is kept, since many libraries import the same names. */
    fact->level = UNLISTED;
    for (size_t i = 0; fact->level == UNLISTED && i < own->pattern_count; i++)
        fact->level = glob_match(own->patterns[i].glob, name) ? own->patterns[i].level : UNLISTED;
    return fact->level;
}

/* Lists the files that match `pattern` below `directory`, which is not a pattern. */
static void find_files(glob_t *found, const char *directory, const char *pattern)
{
    AUTO_TEXT struct text whole = {0};
    for (; *directory; directory++)
        text_addf(&whole, "%s%c", strchr("*?[\\", *directory) ? "\\" : "", *directory);
    text_addf(&whole, "/%s", pattern);
    if (glob(memory_text(&whole), 0, NULL, found) != 0)
        *found = (glob_t){0};
}

static bool is_ndk(const char *directory)
{
    glob_t found;
    find_files(&found, directory, STUBS "/*/*/libc.so");
    bool has_stubs = found.gl_pathc > 0;
    globfree(&found);
    return has_stubs;
}

void android_system_use_ndk(const char *directory)
{
    if (directory && !is_ndk(directory))
        console_fail("--ndk %s has no " STUBS "; name the top directory of an NDK, r19 or later",
                     directory);
    const char *named[] = {directory, settings_variable("ANDROID_NDK_HOME"),
                           settings_variable("ANDROID_NDK_ROOT")};
    for (size_t i = 0; !ndk && i < COUNT_OF(named); i++)
        ndk = named[i] && is_ndk(named[i]) ? named[i] : NULL;
    if (ndk || !settings_variable("ANDROID_HOME"))
        return;
    static glob_t found; /* which `ndk` points into */
    find_files(&found, settings_variable("ANDROID_HOME"), "ndk/*");
    for (char **path = found.gl_pathv; path && *path; path++)
        if ((!ndk || library_version_is_later(*path, ndk)) && is_ndk(*path))
            ndk = *path;
}

const char *android_system_ndk(void)
{
    return ndk;
}

struct stub {
    const char *abi, *library;
    int level;
};

static void add_from_stub(const struct stub *stub, const char *library, const char *name)
{
    struct fact *fact = fact_of(stub->abi, piece_of(library), name, true);
    fact->level = fact->entry.is_new || stub->level < fact->level ? stub->level : fact->level;
}

static bool visit_stub_symbol(void *stub, const struct elf_symbol *symbol)
{
    add_from_stub(stub, ((struct stub *)stub)->library, symbol->name);
    return true;
}

/* Reads an ABI's stubs, unless it has done so. Returns the oldest level that the NDK has. */
static int read_stubs(const struct android_abi *abi)
{
    struct fact *oldest = fact_of(abi->name, piece_of(""), "", true);
    if (!oldest->entry.is_new)
        return oldest->level;
    oldest->level = ANDROID_NEWEST_LEVEL;
    AUTO_FREE char *pattern = memory_format(STUBS "/%s-linux-android*/[0-9]*/lib*.so",
                                            abi->machine == EM_AARCH64 ? "aarch64"
                                            : abi->machine == EM_ARM   ? "arm"
                                            : abi->machine == EM_386   ? "i686"
                                                                       : abi->name);
    glob_t found;
    find_files(&found, ndk, pattern);
    for (char **path = found.gl_pathv; path && *path; path++) {
        AUTO_FREE char *directory = memory_require(path_directory(*path));
        struct stub stub = {abi->name, path_name(*path),
                            (int)strtol(path_name(directory), NULL, 10)};
        AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
        AUTO_ELF struct elf_file *elf =
            candidate_open_regular(*path, &file) ? elf_read(file.fd, 0, file.size) : NULL;
        if (!elf || !elf_walk_symbols(elf, file.fd, ELF_DEFINED, visit_stub_symbol, &stub))
            console_fail("cannot read %s: %s", *path, strerror(errno));
        /* libc++.so is a linker script there. */
        if (elf->status == ELF_OK)
            add_from_stub(&stub, stub.library, "");
        add_from_stub(&stub, "", "");
    }
    globfree(&found);
    return oldest->level;
}

unsigned android_system_level(const struct android_abi *abi, const char *library, const char *name)
{
    if (facts.table.count == 0)
        read_table();
    bool is_libc = equals(library, "libc.so");
    if (is_libc && abi->bits == 32 && level_in_table("libc.so(32)", name) > 0)
        return ANDROID_FIRST_LEVEL;
    int level = level_in_table(library, name);
    if (level == UNLISTED)
        level = is_libc && base_system_musl_release(name) ? ANDROID_FIRST_LEVEL : 0;
    int oldest = ndk ? read_stubs(abi) : 0;
    const struct fact *stub = ndk ? fact_of(abi->name, piece_of(library), name, false) : NULL;
    /* An NDK cannot date what its oldest stubs have already. */
    return !stub                      ? level
           : stub->level > oldest     ? stub->level
           : level && level <= oldest ? level
                                      : ANDROID_FIRST_LEVEL;
}
