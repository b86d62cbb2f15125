/* A file that is there, but that the linker cannot use: what it is instead. */

#include <inttypes.h>
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/diagnosis/faults.h"
#include "lib/formats/elf.h"
#include "lib/formats/elf_names.h"
#include "lib/formats/reader.h"
#include "lib/resolver/candidate.h"

enum {
    SAMPLE_SIZE = 1024,
};

static void content_add_architecture(struct elf_architecture architecture, struct text *message)
{
    const char *name = elf_machine_name(architecture.machine);
    if (name)
        text_add(message, name);
    else
        text_addf(message, "machine %u", architecture.machine);
    text_addf(message, " (%u-bit%s)", architecture.bits,
              architecture.big_endian ? ", big-endian" : "");
}

const char *faults_describe_error(int error)
{
    switch (error) {
    case EACCES:
    case EPERM:
        return "permission denied";
    case ELOOP:
        return "its symbolic links form a loop";
    case ENOTDIR:
        return "a part of its path is not a directory";
    case ENAMETOOLONG:
        return "its name is too long";
    case EIO:
    case ENOTCONN:
    case ESTALE:
    case ETIMEDOUT:
        return "its file system does not answer";
    default:
        return "it cannot be opened";
    }
}

static struct finding fault_of_architecture(const char *path, const struct elf_file *elf)
{
    if (elf->architecture.bits == 0 || elf_matches_host(elf))
        return NO_FINDING;
    struct finding found = failure_of("wrong_arch", "%s is built for ", path);
    content_add_architecture(elf->architecture, &found.message);
    text_add(&found.message, ", but this process is ");
    content_add_architecture(elf_host(), &found.message);
    text_add(&found.message, "; use the library's build for this architecture");
    return found;
}

static bool content_starts(const unsigned char *sample, size_t length, const char *magic)
{
    return length >= strlen(magic) && memcmp(sample, magic, strlen(magic)) == 0;
}

static bool content_has(const unsigned char *sample, size_t length, const char *words)
{
    return memmem(sample, length, words, strlen(words)) != NULL;
}

static const char *content_of_binary(const unsigned char *sample, size_t length)
{
    if (content_starts(sample, length, "\xcf\xfa\xed\xfe") ||
        content_starts(sample, length, "\xce\xfa\xed\xfe"))
        return "a Mach-O file, for macOS; use the library's Linux build";
    /* A class file has its version, 45 or more, where a universal binary counts its parts. */
    if (content_starts(sample, length, "\xca\xfe\xba\xbe") && length >= 8)
        return sample[7] < 45 ? "a universal Mach-O file, for macOS; use the library's Linux build"
                              : "a Java class file; name the native library instead";
    if (content_starts(sample, length, "MZ"))
        return "a Windows DLL or program (PE); use the library's Linux build";
    if (content_starts(sample, length, "!<arch>\n") || content_starts(sample, length, "!<thin>\n"))
        return "a static archive; link its objects with -shared to make a library";
    if (content_starts(sample, length, "PK\3\4"))
        return "a ZIP or JAR archive; extract the library from it first";
    if (content_starts(sample, length, "\x1f\x8b") ||
        content_starts(sample, length, "\xfd\x37zXZ") ||
        content_starts(sample, length, "\x28\xb5\x2f\xfd"))
        return "a compressed file; unpack it first";
    return NULL;
}

static const char *content_of_text(const unsigned char *sample, size_t length)
{
    if (memchr(sample, '\0', length))
        return NULL;
    if (content_starts(sample, length, "version https://git-lfs"))
        return "a Git LFS pointer; run \"git lfs pull\" to fetch the real file";
    if (content_has(sample, length, "GNU ld script") || content_has(sample, length, "GROUP (") ||
        content_has(sample, length, "GROUP(") || content_has(sample, length, "INPUT (") ||
        content_has(sample, length, "INPUT("))
        return "a linker script, which only the compiler can use; load the versioned library "
               "that it names";
    if (content_has(sample, length, "<html") || content_has(sample, length, "<!DOCTYPE"))
        return "a web page, probably from a failed download; fetch the library again";
    return "a text file; replace it with the real library";
}

static const char *content_of_sample(const unsigned char *sample, size_t length)
{
    const char *what = sample ? content_of_binary(sample, length) : NULL;
    if (sample && !what)
        what = content_of_text(sample, length);
    return what ? what : "of an unknown format; replace it with the real library";
}

static const char *content_of(const struct closure_file *file)
{
    if (S_ISDIR(file->mode))
        return "a directory; name the library inside it";
    if (S_ISFIFO(file->mode))
        return "a FIFO, on which the linker would wait for ever; name a regular file";
    if (!S_ISREG(file->mode))
        return S_ISSOCK(file->mode) ? "a socket; name a regular file"
                                    : "a device; name a regular file";
    if (file->elf->size == 0)
        return "an empty file; unpack it again, to a path that no other process writes to, and "
               "load it only once it is complete";
    AUTO_CLOSE int fd = closure_open(file);
    AUTO_READER struct reader reader = reader_of(fd, file->elf->offset, file->elf->size);
    size_t length = file->elf->size < SAMPLE_SIZE ? (size_t)file->elf->size : SAMPLE_SIZE;
    return content_of_sample(fd >= 0 ? reader_bytes(&reader, 0, length) : NULL, length);
}

static const char *content_of_elf(const struct elf_file *elf)
{
    if (elf->type == ET_REL)
        return "an object file; link it with -shared to make a library";
    if (elf->type == ET_EXEC || elf->flags_1 & DF_1_PIE)
        return "an executable; link it with -shared to make a library";
    if (elf->type == ET_CORE)
        return "a core dump; name the library instead";
    if (elf->status == ELF_NO_DYNAMIC)
        return "an ELF file with no dynamic section, such as separate debug information; name the "
               "library itself";
    return "a damaged ELF file; copy it again, and keep tools that rewrite text, such as Maven's "
           "resource filtering, away from it";
}

static struct finding content_truncated(const char *path, const struct elf_file *elf)
{
    struct finding found =
        failure_of("not_elf", "%s is truncated: it has %" PRIu64 " bytes", path, elf->size);
    if (elf->status == ELF_CUT_OFF)
        text_addf(&found.message, ", and its segments need %" PRIu64, elf->load_end);
    else
        text_add(&found.message, ", and ends within its headers");
    text_add(&found.message, "; copy or unpack it again, and load it only once it is complete");
    return found;
}

struct finding faults_of_unusable(const struct closure_file *file)
{
    const struct elf_file *elf = file->elf;
    if (file->error && S_ISREG(file->mode))
        return failure_of(file->error == EACCES || file->error == EPERM ? "permission" : "unknown",
                          "%s cannot be read: %s; give user %u read access to it", file->path,
                          faults_describe_error(file->error), (unsigned)geteuid());
    RETURN_IF_FOUND(fault_of_architecture(file->path, elf));
    const char *other_system = elf_other_system(elf);
    if (other_system)
        return failure_of("wrong_libc", "%s is built for %s; use the library's Linux build",
                          file->path, other_system);
    if (elf->status == ELF_CUT_OFF || elf->status == ELF_TOO_SHORT)
        return content_truncated(file->path, elf);
    if (elf->status == ELF_OK && elf->flags_1 & DF_1_NOOPEN)
        return failure_of("unknown", "%s forbids dlopen; link it without -z nodlopen", file->path);
    return failure_of("not_elf", "%s is not a shared library: it is %s", file->path,
                      elf->status == ELF_NOT_ELF ? content_of(file) : content_of_elf(elf));
}

struct finding diagnose_packed_content(const char *path, const struct elf_file *elf,
                                       const unsigned char *sample, size_t length)
{
    if (elf && (elf->status == ELF_CUT_OFF || elf->status == ELF_TOO_SHORT))
        return failure_of("not_elf",
                          "%s is cut off or damaged: its headers reach past its %" PRIu64
                          " bytes; pack it again, and keep tools that rewrite text, such as "
                          "Maven's resource filtering, away from it",
                          path, elf->size);
    const char *what = elf          ? content_of_elf(elf)
                       : length > 0 ? content_of_sample(sample, length)
                                    : "an empty file; replace it with the real library";
    struct finding found =
        failure_of("not_elf", "%s is not a shared library: it is %s", path, what);
    if (!elf && length > 0 && !strstr(what, "LFS") && !strstr(what, "web page"))
        found.weight = FINDING_NOTE;
    return found;
}

struct finding faults_of_foreign(const char *path)
{
    AUTO_CANDIDATE struct candidate opened = NO_CANDIDATE;
    if (!candidate_glance(path, &opened))
        return NO_FINDING;
    AUTO_ELF struct elf_file *elf = elf_read(opened.fd, opened.id.offset, opened.size);
    struct closure_file file = {.path = (char *)path,
                                .id = opened.id,
                                .stamp = opened.stamp,
                                .elf = elf,
                                .mode = opened.mode};
    return elf ? faults_of_unusable(&file) : NO_FINDING;
}
