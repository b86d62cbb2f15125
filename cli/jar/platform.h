/* Identifies the platform that a library is built for, and parses the targets of `--target`. */
#pragma once

#include "lib/base/android.h"
#include "lib/base/string_util.h"
#include "lib/base/text_buffer.h"
#include "lib/formats/elf.h"

/* The strings are constants, so two architectures can be compared by address. */
struct platform {
    const char *system;            /* "Linux", "Windows", ...; NULL if the file is not a library */
    const char *architecture;      /* spelt as in --target, or "unknown" */
    const char *libc;              /* on Linux, "glibc" or "musl"; NULL if no C library is needed */
    const struct android_abi *abi; /* in an Android package, that of the file's directory */
};

struct target {
    const char *name; /* as the user typed it */
    struct platform platform;
    const char *release; /* of the C library, such as "2.28"; "" for any */
    bool is_musl;
    unsigned min_sdk; /* for an ABI of an Android app, the oldest API level on which it runs */
};

/* A number that does not apply, or is not known, is 0. */
struct architecture {
    const char *name, *aliases;
    struct elf_architecture elf;
    unsigned got_entry, static_tls, irelative; /* the relocations GLOB_DAT, TPOFF and IRELATIVE */
    unsigned large_page_kb;  /* the page size of some common kernels in KB, if that is over 4 */
    uint32_t windows, macos; /* the PE machine and the Mach-O CPU type */
    unsigned tls_module, tls_descriptor; /* the relocations DTPMOD and TLSDESC, for Android */
};

/* Identifies an ELF file. If the file does not name its system, a word in `path` may. */
struct platform platform_of_elf(const char *path, const struct elf_file *elf);

/* Returns the platform of an ABI's libraries, or for NULL that of a package's other files. */
struct platform platform_of_abi(const struct android_abi *abi);

/* Identifies a library for Windows, macOS or AIX from the file's first bytes. */
struct platform platform_of_head(const char *path, const unsigned char *bytes, size_t length);

/* Returns the word of `path` that spells a processor, and sets `*name`; or an empty piece. */
struct piece platform_find_architecture(const char *path, const char **name);

bool platform_is_linux(const struct platform *platform);
const struct architecture *platform_architecture(const struct platform *platform);

/* Tells whether one process on Linux or Android could load libraries of both platforms. */
bool platform_matches(const struct platform *one, const struct platform *other);

/* Returns bits for a set of platforms. Two platforms match if they have a bit in common. */
uint64_t platform_bits(const struct platform *platform);

/* Appends a name such as "x86_64-glibc" or an ABI to a comma-separated list, unless it is there. */
void platform_add_to_list(struct text *names, const struct platform *platform);

/* Parses ARCH-LIBC[VERSION], or exits with a message. The result points to `name`. */
struct target platform_parse_target(const char *name);
