/* Tells what a file or an entry is, by its name and its first bytes. Any thread may call these. */
#pragma once

#include "cli/jar/unpack.h"

/* The first bytes of a file, which identify its format. */
struct file_head {
    unsigned char bytes[1024];
    size_t length;
};

enum file_kind {
    KIND_OTHER,
    KIND_CLASS,
    KIND_ARCHIVE,
    KIND_GZIP,
    KIND_ELF,
    KIND_BINARY, /* a library for another system, or a file that is only named like a library */
};

enum file_kind file_kind_of(const char *path, const struct file_head *head);

/* `suffixes` is a list such as ".jar .war", and case does not matter. */
bool file_has_suffix(const char *path, const char *suffixes);
bool file_is_named_as_archive(const char *path);

/* Tells whether a name such as libfoo.so.xz or foo-linux.tar suggests a library in a wrapping. */
bool file_is_named_as_packed_library(const char *path);

/* Tells whether a file starts as a script or a Windows program, to which a JAR may be appended. */
bool file_may_be_launcher(const struct file_head *head);
