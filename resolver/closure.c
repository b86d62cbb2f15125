/* A closure once it is resolved: freeing it, and the facts that are read only on demand. */
#include <string.h>

#include "base/cleanup.h"
#include "resolver/candidate.h"
#include "resolver/elf.h"

void closure_file_free(struct closure_file *file)
{
    int saved = errno;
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
    for (size_t i = 0; i < closure->count; i++)
        closure_file_free(&closure->files[i]);
    cleanup_free(&closure->files);
    *closure = (struct closure){0};
}

int closure_open(const struct closure_file *file)
{
    struct candidate candidate;
    return candidate_reopen(file, &candidate) ? candidate.fd : -1;
}

const char *closure_digest(struct closure_file *file)
{
    if (file->digest[0])
        return file->digest;
    AUTO_CANDIDATE struct candidate candidate = NO_CANDIDATE;
    char digest[DIGEST_HEX_SIZE];
    struct stat status;
    if (!candidate_reopen(file, &candidate) || !S_ISREG(candidate.mode) ||
        !digest_file(candidate.fd, candidate.id.offset, candidate.size, digest) ||
        fstat(candidate.fd, &status) != 0)
        return NULL;
    struct file_stamp after = file_stamp_of(&status);
    if (file_was_rewritten(&candidate.stamp, &after)) {
        errno = ESTALE;
        return NULL;
    }
    return memcpy(file->digest, digest, sizeof digest);
}

const char *closure_build_id(struct closure_file *file)
{
    if (file->state == CLOSURE_MAPPED && !file->mapped_build_id) {
        AUTO_CANDIDATE struct candidate candidate = NO_CANDIDATE;
        if (!candidate_reopen(file, &candidate))
            return NULL;
        AUTO_ELF struct elf_file *elf = elf_read(candidate.fd, candidate.id.offset, candidate.size);
        file->mapped_build_id = elf ? strdup(elf->build_id) : NULL;
    }
    const char *id = file->elf ? file->elf->build_id : file->mapped_build_id;
    return id && id[0] ? id : NULL;
}
