/* Explains why a file that exists cannot be loaded: its format, its platform or its mount. */
#include <inttypes.h>
#include <sys/statvfs.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/internal.h"
#include "lib/formats/elf_constants.h"
#include "lib/formats/library_names.h"
#include "lib/formats/reader.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/search.h"

#define TRUNCATED "%s is truncated: it has %" PRIu64 " bytes, and "
#define COPY_AGAIN "copy or unpack it again, and load it only once it is complete"
#define USE_LINUX_BUILD "use the library's Linux build"
#define KEEP_FROM_FILTERS                                                                          \
    "keep tools that rewrite text, such as Maven's resource filtering, away from it"

enum {
    SAMPLE_SIZE = 1024, /* bytes that are read to recognise a format */
};

const char *diagnose_errno(int error)
{
    if (error == EACCES || error == EPERM)
        return "permission denied";
    if (error == ELOOP)
        return "its symbolic links form a loop";
    if (error == ENOTDIR)
        return "a part of its path is not a directory";
    if (error == ENAMETOOLONG)
        return "its name is too long";
    if (error == EIO || error == ENOTCONN || error == ESTALE || error == ETIMEDOUT)
        return "its file system does not answer";
    return "it cannot be opened";
}

static void add_architecture(struct text *message, struct elf_architecture architecture)
{
    const char *name = elf_machine_name(architecture.machine);
    if (name)
        text_add(message, name);
    else
        text_addf(message, "machine %u", architecture.machine);
    text_addf(message, " (%u-bit%s)", architecture.bits,
              architecture.big_endian ? ", big-endian" : "");
}

static struct finding explain_architecture(const char *path, const struct elf_file *elf)
{
    struct finding found = failure_of("wrong_arch", "%s is built for ", path);
    add_architecture(&found.message, elf->architecture);
    text_add(&found.message, ", but this process is ");
    add_architecture(&found.message, elf_host());
    text_add(&found.message, FIX "use the library's build for this architecture");
    return found;
}

/* Returns what a file is, judging by its first bytes, followed by the remedy. */
static const char *describe_sample(const unsigned char *bytes, size_t length)
{
    /* No magic number below has a NUL, so the bytes can be compared as a string. */
    AUTO_FREE char *copy = bytes ? strndup((const char *)bytes, length) : NULL;
    const char *start = copy ? copy : "";
    if (starts_with(start, "\xcf\xfa\xed\xfe") || starts_with(start, "\xce\xfa\xed\xfe"))
        return "a Mach-O file, for macOS" FIX USE_LINUX_BUILD;
    /* A class file has its version, 45 or more, where a universal binary counts its parts. */
    if (copy && starts_with(start, "\xca\xfe\xba\xbe") && length >= 8)
        return bytes[7] < 45 ? "a universal Mach-O file, for macOS" FIX USE_LINUX_BUILD
                             : "a Java class file" FIX "name the native library instead";
    if (starts_with(start, "MZ"))
        return "a Windows DLL or program (PE)" FIX USE_LINUX_BUILD;
    if (starts_with(start, "!<arch>\n") || starts_with(start, "!<thin>\n"))
        return "a static archive" FIX "link its objects with -shared to make a library";
    if (starts_with(start, "PK\3\4"))
        return "a ZIP or JAR archive" FIX "extract the library from it first";
    if (starts_with(start, "\x1f\x8b") || starts_with(start, "\xfd\x37zXZ") ||
        starts_with(start, "\x28\xb5\x2f\xfd")) /* gzip, xz, zstd */
        return "a compressed file" FIX "unpack it first";
    if (!start[0] || strlen(start) < length)
        return "of an unknown format" FIX "replace it with the real library";
    if (starts_with(start, "version https://git-lfs"))
        return "a Git LFS pointer" FIX "run \"git lfs pull\" to fetch the real file";
    if (strstr(start, "GNU ld script") || strstr(start, "GROUP (") || strstr(start, "GROUP(") ||
        strstr(start, "INPUT (") || strstr(start, "INPUT("))
        return "a linker script, which only the compiler can use" FIX
               "load the versioned library that it names";
    if (strstr(start, "<html") || strstr(start, "<!DOCTYPE"))
        return "a web page, probably from a failed download" FIX "fetch the library again";
    return "a text file" FIX "replace it with the real library";
}

static const char *describe_non_elf(const struct closure_file *file)
{
    if (S_ISDIR(file->mode))
        return "a directory" FIX "name the library inside it";
    if (S_ISFIFO(file->mode))
        return "a FIFO, on which the linker would wait for ever" FIX "name a regular file";
    if (!S_ISREG(file->mode))
        return S_ISSOCK(file->mode) ? "a socket" FIX "name a regular file"
                                    : "a device" FIX "name a regular file";
    if (file->elf->size == 0)
        return "an empty file" FIX "unpack it again, to a path that no other process writes to, "
               "and load it only once it is complete";
    AUTO_CLOSE int fd = closure_open(file);
    AUTO_READER struct reader reader = reader_of(fd, file->elf->offset, file->elf->size);
    size_t length = file->elf->size < SAMPLE_SIZE ? (size_t)file->elf->size : SAMPLE_SIZE;
    return describe_sample(fd >= 0 ? reader_bytes(&reader, 0, length) : NULL, length);
}

static const char *describe_elf(const struct elf_file *elf)
{
    if (elf->type == ET_REL)
        return "an object file" FIX "link it with -shared to make a library";
    if (elf->type == ET_EXEC || elf->flags_1 & DF_1_PIE)
        return "an executable" FIX "link it with -shared to make a library";
    if (elf->type == ET_CORE)
        return "a core dump" FIX "name the library instead";
    if (elf->status == ELF_NO_DYNAMIC)
        return "an ELF file with no dynamic section, such as separate debug information" FIX
               "name the library itself";
    return "a damaged ELF file" FIX "copy it again, and " KEEP_FROM_FILTERS;
}

struct finding diagnose_unusable_file(const struct closure_file *file)
{
    const struct elf_file *elf = file->elf;
    if (file->error && S_ISREG(file->mode))
        return failure_of(file->error == EACCES || file->error == EPERM ? "permission" : "unknown",
                          "%s cannot be read: %s" FIX "give user %u read access to it", file->path,
                          diagnose_errno(file->error), (unsigned)geteuid());
    if (elf->architecture.bits != 0 && !elf_matches_host(elf))
        return explain_architecture(file->path, elf);
    const char *other_system = elf_other_system(elf);
    if (other_system)
        return failure_of("wrong_libc", "%s is built for %s" FIX USE_LINUX_BUILD, file->path,
                          other_system);
    if (elf->status == ELF_CUT_OFF)
        return failure_of("not_elf", TRUNCATED "its segments need %" PRIu64 FIX COPY_AGAIN,
                          file->path, elf->size, elf->load_end);
    if (elf->status == ELF_TOO_SHORT)
        return failure_of("not_elf", TRUNCATED "ends within its headers" FIX COPY_AGAIN, file->path,
                          elf->size);
    if (elf->status == ELF_OK && elf->flags_1 & DF_1_NOOPEN)
        return failure_of("unknown", "%s forbids dlopen" FIX "link it without -z nodlopen",
                          file->path);
    return failure_of("not_elf", "%s is not a shared library: it is %s", file->path,
                      elf->status == ELF_NOT_ELF ? describe_non_elf(file) : describe_elf(elf));
}

struct finding diagnose_packed_content(const char *path, const struct elf_file *elf,
                                       const unsigned char *sample, size_t length)
{
    if (elf && (elf->status == ELF_CUT_OFF || elf->status == ELF_TOO_SHORT))
        return failure_of("not_elf",
                          "%s is cut off or damaged: its headers reach past its %" PRIu64
                          " bytes" FIX "pack it again, and " KEEP_FROM_FILTERS,
                          path, elf->size);
    const char *what = elf          ? describe_elf(elf)
                       : length > 0 ? describe_sample(sample, length)
                                    : "an empty file" FIX "replace it with the real library";
    struct finding found =
        failure_of("not_elf", "%s is not a shared library: it is %s", path, what);
    /* An application may unpack many formats, but never a Git LFS pointer or a web page. */
    if (!elf && length > 0 && !strstr(what, "LFS") && !strstr(what, "web page"))
        found.weight = FINDING_NOTE;
    return found;
}

struct finding diagnose_unusable_path(const char *path)
{
    AUTO_CANDIDATE struct candidate opened = NO_CANDIDATE;
    if (!candidate_open_regular(path, &opened))
        return NO_FINDING;
    AUTO_ELF struct elf_file *elf = elf_read(opened.fd, opened.id.offset, opened.size);
    struct closure_file file = {.path = (char *)path,
                                .id = opened.id,
                                .stamp = opened.stamp,
                                .elf = elf,
                                .mode = opened.mode};
    return elf ? diagnose_unusable_file(&file) : NO_FINDING;
}

/* Returns the C library that a dependency's name stands for. musl and bionic share "libc.so". */
static enum search_libc libc_named(const struct elf_file *elf, const char *name)
{
    if (library_names_glibc(name))
        return SEARCH_GLIBC;
    bool bionic = elf_is_for_android(elf) || search_rules.libc == SEARCH_BIONIC;
    return bionic && !library_names_musl(name) ? SEARCH_BIONIC : SEARCH_MUSL;
}

struct finding diagnose_wrong_libc(const struct closure_file *file)
{
    static const char names[][17] = {
        [SEARCH_GLIBC] = "glibc", [SEARCH_MUSL] = "musl", [SEARCH_BIONIC] = "Android's bionic"};
    const char *own = names[search_rules.libc];
    for (size_t i = 0; i < file->elf->dependency_count; i++) {
        const char *name = path_name(file->elf->dependencies[i].name);
        enum search_libc libc = libc_named(file->elf, name);
        bool is_ambiguous = libc == SEARCH_MUSL && !library_names_musl(name);
        if (symbol_search_is_libc(name) && libc != search_rules.libc)
            return failure_of("wrong_libc",
                              "%s is built for %s (it needs %s)%s, but this process uses %s" FIX
                              "use the library's build for %s",
                              file->path, names[libc], name, is_ambiguous ? " or for Android" : "",
                              own, own);
    }
    return NO_FINDING;
}

static bool is_noexec(const char *path)
{
    struct statvfs status;
    return statvfs(path, &status) == 0 && status.f_flag & ST_NOEXEC;
}

/* Climbs until the device changes or the noexec flag ends, which marks the top of a bind mount. */
static char *find_mount_point(const struct closure_file *file)
{
    char *point = strdup(file->path);
    while (point && strcmp(point, "/") != 0) {
        char *parent = path_directory(point);
        struct stat status;
        if (parent && (stat(parent, &status) != 0 || status.st_dev != file->id.device ||
                       !is_noexec(parent))) {
            free(parent);
            break;
        }
        free(point);
        point = parent;
    }
    return point;
}

struct finding diagnose_noexec_mount(const struct closure_file *file)
{
    if (!file->elf->has_code || !is_noexec(file->path))
        return NO_FINDING;
    AUTO_FREE char *point = find_mount_point(file);
    bool is_from_jna = starts_with(path_name(file->path), "jna") && ends_with(file->path, ".tmp");
    return failure_of(
        "noexec_mount",
        "%s is on %s, which is mounted noexec" FIX
        "move it to a mount where code may run, with -D%s if the application unpacks it",
        file->path, point ? point : "a file system", is_from_jna ? "jna.tmpdir" : "java.io.tmpdir");
}
