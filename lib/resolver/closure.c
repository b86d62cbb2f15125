#include "lib/resolver/closure.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/formats/elf.h"
#include "lib/resolver/archive.h"

struct closure_pin {
    int fd;
    uint64_t size;
    uint64_t sum;
};

/* A library's constructor may have closed every descriptor, and used the number again. */
static bool closure_still_holds(const struct closure_file *file)
{
    struct stat status;
    int fd = file->pin->fd;
    if (fstat(fd, &status) != 0 && (errno == EBADF || fstat(fd, &status) != 0))
        return false;
    struct file_id id = file_id_of(&status);
    return file_id_same_inode(&id, &file->id);
}

void closure_file_free(struct closure_file *file)
{
    int saved = errno;
    if (file->pin && closure_still_holds(file))
        close(file->pin->fd);
    free(file->pin);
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

void closure_names_free(struct closure_name *newest)
{
    while (newest) {
        AUTO_FREE struct closure_name *name = newest;
        newest = name->older;
    }
}

void closure_free(struct closure *closure)
{
    for (bool more = true; more;) {
        EACH_FILE (file, closure)
            closure_file_free(file);
        cleanup_free(&closure->files);
        closure_names_free(closure->names);
        AUTO_FREE struct closure *other = closure->other;
        *closure = other ? *other : (struct closure){0};
        more = other != NULL;
    }
}

static bool closure_open_by(const char *path, const struct closure_file *file,
                            struct candidate *candidate)
{
    AUTO_FREE char *outer = file->id.offset ? candidate_outer_path(path) : NULL;
    if ((file->id.offset && !outer) || !candidate_open(outer ? outer : path, candidate))
        return false;
    if (archive_narrow(candidate, file->id.offset)) {
        /* A rename or chmod since then changed no content. */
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
    if (file->path && closure_open_by(file->path, file, candidate))
        return true;
    /* A deleted file or a memfd can be reached only as it was asked for: /proc/self/fd/N. */
    return file->found_as && closure_open_by(file->found_as, file, candidate);
}

int closure_open(const struct closure_file *file)
{
    AUTO_CANDIDATE struct candidate candidate = NO_CANDIDATE;
    if (!closure_reopen(file, &candidate))
        return -1;
    candidate.borrowed = true;
    return candidate.fd;
}

/* With `pin`, that takes over the descriptor. */
static bool closure_hash(struct closure_file *file, struct closure_pin *pin)
{
    AUTO_CANDIDATE struct candidate candidate = NO_CANDIDATE;
    char digest[DIGEST_HEX_SIZE];
    struct stat status;
    if (!closure_reopen(file, &candidate) || !S_ISREG(candidate.mode) ||
        !digest_and_sum(candidate.fd, candidate.id.offset, candidate.size, digest,
                        pin ? &pin->sum : NULL) ||
        fstat(candidate.fd, &status) != 0)
        return false;
    struct file_stamp after = file_stamp_of(&status);
    if (file_was_rewritten(&candidate.stamp, &after)) {
        errno = ESTALE;
        return false;
    }
    memcpy(file->digest, digest, sizeof digest);
    if (pin) {
        pin->fd = candidate.fd;
        pin->size = candidate.size;
        candidate.borrowed = true;
    }
    return true;
}

const char *closure_digest(struct closure_file *file)
{
    return file->digest[0] || closure_hash(file, NULL) ? file->digest : NULL;
}

const char *closure_pin(struct closure_file *file)
{
    if (file->digest[0])
        return file->digest;
    struct closure_pin *pin = malloc(sizeof *pin);
    if (!pin || !closure_hash(file, pin)) {
        cleanup_free(&pin);
        return NULL;
    }
    file->pin = pin;
    return file->digest;
}

int closure_pinned(struct closure_file *file)
{
    if (!closure_still_holds(file))
        file->pin->fd = closure_open(file);
    return file->pin->fd;
}

bool closure_content_is_intact(const struct closure_file *file, int fd)
{
    uint64_t sum;
    return digest_and_sum(fd, file->id.offset, file->pin->size, NULL, &sum) &&
           sum == file->pin->sum;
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
