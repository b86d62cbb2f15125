#include "cli/jar/file_kind.h"

#include "cli/jar/platform.h"
#include "lib/base/path.h"
#include "lib/formats/library_names.h"

bool file_has_suffix(const char *path, const char *suffixes)
{
    const char *dot = strrchr(path_name(path), '.');
    /* macOS archives a file's extended attributes as "._NAME", which is not a class or a JAR. */
    return dot && !starts_with(path_name(path), "._") &&
           piece_is_in_list_any_case(piece_of(dot), suffixes);
}

bool file_is_named_as_archive(const char *path)
{
    return file_has_suffix(path, ".jar .war .ear .jmod");
}

static bool has_magic(const struct file_head *head, const char *magic)
{
    return head->length >= strlen(magic) && memcmp(head->bytes, magic, strlen(magic)) == 0;
}

bool file_is_named_as_packed_library(const char *path)
{
    const char *name = path_name(path);
    return file_has_suffix(name, ".gz .xz .zst .bz2 .lz4 .lzma .br .7z .tar .tgz") &&
           (strstr(name, ".so.") || (strstr(name, ".t") && strcasestr(name, "linux")));
}

enum file_kind file_kind_of(const char *path, const struct file_head *head)
{
    if (has_magic(head, "\177ELF"))
        return KIND_ELF;
    if (file_is_named_as_archive(path) || has_magic(head, "PK\3\4"))
        return KIND_ARCHIVE;
    if (has_magic(head, "\x1f\x8b"))
        return KIND_GZIP;
    if (platform_of_head(path, head->bytes, head->length).system)
        return KIND_BINARY;
    if (file_has_suffix(path, ".class"))
        return KIND_CLASS;
    return starts_with(path_name(path), "lib") && library_is_named_so(path_name(path)) ? KIND_BINARY
                                                                                       : KIND_OTHER;
}

bool file_may_be_launcher(const struct file_head *head)
{
    return has_magic(head, "#!") || has_magic(head, "@ ") || has_magic(head, "MZ");
}
