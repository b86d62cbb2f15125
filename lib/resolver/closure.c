#include "lib/resolver/closure.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>

#include "lib/base/cleanup.h"
#include "lib/formats/elf.h"
#include "lib/resolver/candidate.h"

void closure_file_free(struct closure_file *file)
{
    int saved = errno;
    if (file->pin)
        munmap(file->pin, file->id.offset + file->pinned_size);
    free(file->name);
    free(file->found_as);
    free(file->path);
    free(file->searched);
    free(file->skipped);
    free(file->unreadable);
    free(file->mapped_build_id);
    elf_free(file->elf);
    *file = (struct closure_file){0};
    errno = saved;
}

void closure_free(struct closure *closure)
{
    int saved = errno;
    for (bool more = true; more;) {
        EACH_FILE (file, closure)
            closure_file_free(file);
        free(closure->files);
        arena_free(&closure->arena);
        AUTO_FREE struct closure *other = closure->other;
        *closure = other ? *other : (struct closure){0};
        more = other != NULL;
    }
    errno = saved;
}

static bool reopen_at(const char *path, const struct closure_file *file,
                      struct candidate *candidate)
{
    AUTO_FREE char *archive = file->id.offset ? candidate_archive_path(path) : NULL;
    if ((file->id.offset && !archive) || !candidate_open(archive ? archive : path, candidate))
        return false;
    if (candidate_narrow(candidate, file->id.offset)) {
        /* The ctime is not compared, since a rename or chmod changes no content. */
        if (file_id_equal(&candidate->id, &file->id) &&
            !file_was_rewritten(&file->stamp, &candidate->stamp))
            return true;
        errno = ESTALE;
    }
    candidate_close(candidate);
    return false;
}

bool closure_reopen(const struct closure_file *file, struct candidate *candidate)
{
    *candidate = NO_CANDIDATE;
    errno = ENOENT;
    if (file->path && reopen_at(file->path, file, candidate))
        return true;
    /* A deleted file or a memfd has no usable real path, but /proc/self/fd/N still opens it. */
    return file->found_as && reopen_at(file->found_as, file, candidate);
}

int closure_open(const struct closure_file *file)
{
    struct candidate candidate;
    if (!closure_reopen(file, &candidate))
        return -1;
    free(candidate.entry);
    return candidate.fd;
}

static const char *hash_file(struct closure_file *file, bool pin)
{
    if (file->digest[0])
        return file->digest;
    AUTO_CANDIDATE struct candidate candidate = NO_CANDIDATE;
    char digest[DIGEST_HEX_SIZE];
    struct stat status;
    if (!closure_reopen(file, &candidate) || !S_ISREG(candidate.mode) ||
        !digest_file(candidate.fd, candidate.id.offset, candidate.size, digest) ||
        fstat(candidate.fd, &status) != 0)
        return NULL;
    struct file_stamp after = file_stamp_of(&status);
    if (file_was_rewritten(&candidate.stamp, &after)) {
        errno = ESTALE;
        return NULL;
    }
    if (pin) {
        size_t size = file->id.offset + candidate.size;
        void *mapping = mmap(NULL, size, PROT_NONE, MAP_PRIVATE, candidate.fd, 0);
        if (mapping == MAP_FAILED)
            return NULL;
        file->pin = mapping;
        file->pinned_size = candidate.size;
    }
    return memcpy(file->digest, digest, sizeof digest);
}

const char *closure_digest(struct closure_file *file)
{
    return hash_file(file, false);
}

const char *closure_pin(struct closure_file *file)
{
    return hash_file(file, true);
}

/* Reads a deleted file through /proc/self/mem, since the mapping itself could raise SIGBUS. */
bool closure_content_is_intact(const struct closure_file *file, int fd)
{
    AUTO_CLOSE int memory =
        fd < 0 && mprotect(file->pin, file->id.offset + file->pinned_size, PROT_READ) == 0
            ? open("/proc/self/mem", O_RDONLY | O_CLOEXEC)
            : -1;
    uint64_t start = file->id.offset + (fd < 0 ? (uintptr_t)file->pin : 0);
    char digest[DIGEST_HEX_SIZE];
    return digest_file(fd < 0 ? memory : fd, start, file->pinned_size, digest) &&
           strcmp(digest, file->digest) == 0;
}

const char *closure_build_id(struct closure_file *file)
{
    if (file->state == CLOSURE_MAPPED && !file->mapped_build_id) {
        AUTO_CANDIDATE struct candidate candidate = NO_CANDIDATE;
        if (!closure_reopen(file, &candidate))
            return NULL;
        AUTO_ELF struct elf_file *elf = elf_read(candidate.fd, candidate.id.offset, candidate.size);
        file->mapped_build_id = elf ? strdup(elf->build_id) : NULL;
    }
    const char *id = file->elf ? file->elf->build_id : file->mapped_build_id;
    return id && id[0] ? id : NULL;
}
