#include "cli/jar/platform.h"

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/formats/library_names.h"
#include "lib/formats/reader.h"

/* Relocation types are given by number, because older C libraries lack the newer constants. */
static const struct architecture architectures[] = {
    {"x86_64", "amd64 x64 x86-64", {62, 64}, 6, 18, 37, 0, 0x8664, 0x1000007, 16, 36},
    {"x86", "i386 i486 i586 i686", {3, 32}, 6, 14, 42, 0, 0x14c, 7, 35, 41},
    {"aarch64", "arm64 aarch_64", {183, 64}, 1025, 1030, 1032, 64, 0xaa64, 0x100000c, 1028, 1031},
    {"arm", "armv7 armv7l armhf", {40, 32}, 21, 19, 160, 0, 0x1c4, 12, 17, 13},
    {"ppc64le", "ppc64el", {21, 64}, 20, 73, 248, 64},
    {"ppc64", "", {21, 64, true}, 20, 73, 248, 64},
    {"ppc", "", {20, 32, true}, 20, 73, 248},
    {"s390x", "", {22, 64, true}, 10, 56, 61},
    {"riscv64", "", {243, 64}, 0, 11, 58},
    {"loongarch64", "loong64", {258, 64}, 0, 11, 12, 16},
    {"mips64el", "", {8, 64}},
    {"mips64", "", {8, 64, true}},
    {"mipsel", "", {8, 32}},
    {"mips", "", {8, 32, true}},
    {"sparc64", "sparcv9", {43, 64, true}},
    {"sparc", "", {2, 32, true}},
};

#define EACH_ARCHITECTURE(known)                                                                   \
    for (const struct architecture *(known) = architectures;                                       \
         (known) < architectures + COUNT_OF(architectures); (known)++)

static const char *architecture_of(struct architecture sought)
{
    EACH_ARCHITECTURE (known)
        if ((sought.windows && sought.windows == known->windows) ||
            (sought.macos && sought.macos == known->macos) ||
            (sought.elf.machine == known->elf.machine && sought.elf.bits == known->elf.bits &&
             sought.elf.big_endian == known->elf.big_endian))
            return known->name;
    return "unknown";
}

/* Finds a system's name in `path`. Many libraries for these systems leave EI_OSABI unset. */
static const char *system_in_path(const char *path)
{
    static const char *const systems[][2] = {
        {"FreeBSD", "freebsd"},       {"OpenBSD", "openbsd"},
        {"NetBSD", "netbsd"},         {"DragonFly", "dragonfly dragonflybsd"},
        {"Solaris", "solaris sunos"}, {"HP-UX", "hpux"}};
    EACH_PIECE (word, path, "/-_.")
        for (size_t i = 0; i < COUNT_OF(systems); i++)
            if (piece_is_in_list_any_case(word, systems[i][1]))
                return systems[i][0];
    return NULL;
}

struct platform platform_of_elf(const char *path, const struct elf_file *elf)
{
    struct platform platform = {elf_other_system(elf),
                                architecture_of((struct architecture){.elf = elf->architecture})};
    bool other_libc = false;
    for (size_t i = 0; i < elf->dependency_count && !platform.system; i++) {
        const char *name = path_name(elf->dependencies[i].name);
        if (library_names_glibc(name) ||
            is_in_list(name, "libm.so.6 libpthread.so.0 libdl.so.2", " "))
            platform.libc = "glibc";
        else if (library_names_musl(name) || equals(name, "libc.so"))
            platform.libc = "musl";
        else
            other_libc |= starts_with(name, "libc.so.");
    }
    if (!platform.system && elf_is_for_android(elf) && !equals(platform.libc, "glibc"))
        platform.system = "Android";
    if (!platform.system && (other_libc || !platform.libc))
        platform.system = system_in_path(path);
    if (!platform.system)
        platform.system = other_libc ? "another Unix" : "Linux";
    if (!platform_is_linux(&platform))
        platform.libc = NULL;
    return platform;
}

struct platform platform_of_abi(const struct android_abi *abi)
{
    struct architecture sought = {.elf = {abi ? abi->machine : 0, abi ? abi->bits : 0}};
    return (struct platform){"Android", architecture_of(sought), NULL, abi};
}

struct platform platform_of_head(const char *path, const unsigned char *bytes, size_t length)
{
    enum {
        PE_POINTER = 60,
        PE_HEADER = 24,
        PE_IS_DLL = 0x2000,
        MACH_PROGRAM = 2,
        MIN_CLASS_VERSION = 45, /* a class file has a fat Mach-O's magic, and then its version */
    };
    uint32_t magic = length >= 8 ? reader_number(bytes, 4) : 0;
    if (magic == 0xbebafeca && __builtin_bswap32(reader_number(bytes + 4, 4)) < MIN_CLASS_VERSION)
        return (struct platform){ends_with(path, ".class") ? NULL : "macOS", "universal"};
    if ((magic | 1) == 0xfeedfacf && (length < 16 || reader_number(bytes + 12, 4) != MACH_PROGRAM))
        return (struct platform){
            "macOS", architecture_of((struct architecture){.macos = reader_number(bytes + 4, 4)})};
    magic &= 0xffff;
    if ((magic == 0xdf01 || magic == 0xf701) && library_has_suffix(path_name(path)))
        return (struct platform){"AIX", magic == 0xdf01 ? "ppc" : "ppc64"};
    if (magic != ('M' | 'Z' << 8))
        return (struct platform){0};
    size_t header = length >= PE_POINTER + 4 ? reader_number(bytes + PE_POINTER, 4) : length;
    bool is_pe =
        header < length && length - header >= PE_HEADER && !memcmp(bytes + header, "PE\0", 4);
    bool is_dll = is_pe && reader_number(bytes + header + 22, 2) & PE_IS_DLL;
    return (struct platform){is_dll || library_has_suffix(path_name(path)) ? "Windows" : NULL,
                             architecture_of((struct architecture){
                                 .windows = is_pe ? reader_number(bytes + header + 4, 2) : 0})};
}

struct piece platform_find_architecture(const char *path, const char **name)
{
    struct piece longest = {path, 0};
    EACH_ARCHITECTURE (known) {
        AUTO_FREE char *spellings = memory_format("%s %s", known->name, known->aliases);
        for (char *rest = spellings, *word; (word = strsep(&rest, " "));) {
            const char *at = strlen(word) > longest.length ? strstr(path, word) : NULL;
            if (at && (at == path || !is_alphanumeric(at[-1])) &&
                !is_alphanumeric(at[strlen(word)])) {
                longest = (struct piece){at, strlen(word)};
                *name = known->name;
            }
        }
    }
    return longest;
}

bool platform_is_linux(const struct platform *platform)
{
    return equals(platform->system, "Linux");
}

const struct architecture *platform_architecture(const struct platform *platform)
{
    static const struct architecture unknown = {"unknown"};
    EACH_ARCHITECTURE (known)
        if (known->name == platform->architecture)
            return known;
    return &unknown;
}

uint64_t platform_bits(const struct platform *platform)
{
    if (platform->abi)
        return UINT64_C(1) << (platform->abi - android_abis);
    const struct architecture *known = platform_architecture(platform);
    uint64_t bits = !platform->libc ? 3 : equals(platform->libc, "glibc") ? 1 : 2;
    ptrdiff_t row = known->aliases ? 1 + (known - architectures) : 0;
    return platform_is_linux(platform) ? bits << 2 * row : 0;
}

bool platform_matches(const struct platform *one, const struct platform *other)
{
    return platform_bits(one) & platform_bits(other);
}

void platform_add_to_list(struct text *names, const struct platform *platform)
{
    AUTO_TEXT struct text name =
        text_of("%s", platform->abi ? platform->abi->name : platform->architecture);
    if (platform->libc)
        text_addf(&name, "-%s", platform->libc);
    if (!is_in_list(memory_text(&name), names->data, ", "))
        text_addf(names, "%s%s", names->length ? ", " : "", name.data);
}

/* Tells whether `release` is empty, or has a form such as "2.28" and starts with `major`. */
static bool is_release(const char *release, const char *major)
{
    return !*release || (starts_with(release, major) && !strstr(release, "..") &&
                         !release[strspn(release, "0123456789.")] && !ends_with(release, "."));
}

struct target platform_parse_target(const char *name)
{
    struct target target = {name, {"Linux"}};
    const char *dash = strrchr(name, '-');
    struct piece processor = {name, dash ? (size_t)(dash - name) : 0};
    const char *libc = dash ? dash + 1 : "";
    if (starts_with(libc, "glibc") && is_release(libc + 5, "2."))
        target.platform.libc = "glibc";
    else if (starts_with(libc, "musl") && is_release(libc + 4, "1"))
        target.platform.libc = "musl";
    else
        console_fail("'%s' is not a target; give ARCH-LIBC[VERSION], as in aarch64-glibc, "
                     "x86_64-glibc2.28 or x86_64-musl",
                     name);
    target.release = libc + strlen(target.platform.libc);
    target.is_musl = equals(target.platform.libc, "musl");
    AUTO_TEXT struct text names = {0};
    EACH_ARCHITECTURE (known) {
        text_addf(&names, "%s%s", names.length ? ", " : "", known->name);
        if (piece_is_in_list_any_case(processor, known->name) ||
            piece_is_in_list_any_case(processor, known->aliases))
            target.platform.architecture = known->name;
    }
    if (!target.platform.architecture)
        console_fail("the target '%s' has an unknown architecture; use one of %s", name,
                     text_string(&names));
    return target;
}
