/* Which systems a library is built for, and those that `--target` can name. */
#pragma once

#include "lib/base/text.h"
#include "lib/formats/elf.h"

/* Its strings are constants. */
struct platform {
    const char *system;       /* "Linux", "Windows", ...; NULL if the file is no library */
    const char *architecture; /* as in a target; or "unknown" */
    const char *libc;         /* on Linux "glibc" or "musl"; NULL if it needs none */
};

struct target {
    const char *name; /* as it was given */
    struct platform platform;
    char glibc[32]; /* "GLIBC_2.28", or "" for any */
};

/* `path` may tell the system where the file itself does not. */
struct platform platform_of_elf(const char *path, const struct elf_file *elf);

/* For Windows, macOS and AIX, from the file's first bytes. */
struct platform platform_of_sample(const char *path, const unsigned char *bytes, size_t length);

bool platform_is_linux(const struct platform *platform);

/* Whether one Linux process could hold both. */
bool platform_matches(const struct platform *one, const struct platform *other);

/* Adds "x86_64-glibc", or "x86_64" if it needs no C library, to a list that lacks it. For Linux. */
void platform_list(struct text *names, const struct platform *platform);

/* Exits with a message unless `name` is ARCH-LIBC[VERSION]. */
struct target platform_parse_target(const char *name);
