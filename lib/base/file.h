/* Reading a file, and knowing it by what it is rather than by how its path is spelt. */
#pragma once

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>
#include <unistd.h>

struct file_id {
    uint64_t device;
    uint64_t inode;  /* 0 if the identity is unknown */
    uint64_t offset; /* of an entry inside an archive, else 0 */
};

/* What changes when a file is rewritten. */
struct file_stamp {
    uint64_t size;
    int64_t modified_ns;
    int64_t changed_ns; /* also moves with rename, link and chmod, and cannot be set back */
    int64_t accessed_ns;
};

static inline struct file_id file_id_of(const struct stat *status)
{
    return (struct file_id){.device = status->st_dev, .inode = status->st_ino};
}

/* True for two entries of one archive too. */
static inline bool file_id_same_inode(const struct file_id *one, const struct file_id *other)
{
    return one->inode == other->inode && one->device == other->device;
}

static inline bool file_id_equal(const struct file_id *one, const struct file_id *other)
{
    return file_id_same_inode(one, other) && one->offset == other->offset;
}

static inline struct file_stamp file_stamp_of(const struct stat *status)
{
    return (struct file_stamp){
        .size = (uint64_t)status->st_size,
        .modified_ns = (int64_t)status->st_mtim.tv_sec * 1000000000 + status->st_mtim.tv_nsec,
        .changed_ns = (int64_t)status->st_ctim.tv_sec * 1000000000 + status->st_ctim.tv_nsec,
        .accessed_ns = (int64_t)status->st_atim.tv_sec * 1000000000 + status->st_atim.tv_nsec,
    };
}

/*
 * The file that is now at `path`. If there is none the inode is 0, with errno, and `*stamp` stays.
 */
static inline struct file_id file_at(const char *path, struct file_stamp *stamp)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return (struct file_id){0};
    *stamp = file_stamp_of(&status);
    return file_id_of(&status);
}

/* Whether the content was written between the two stamps, as far as size and time can tell. */
static inline bool file_was_rewritten(const struct file_stamp *then, const struct file_stamp *now)
{
    return then->size != now->size || then->modified_ns != now->modified_ns;
}

/*
 * Returns `length`, fewer where the file ends, or -1 with errno. A mapping would raise SIGBUS if
 * the file shrank.
 */
static inline ssize_t file_read(int fd, unsigned char *bytes, size_t length, uint64_t offset)
{
    size_t done = 0;
    while (done < length) {
        ssize_t got = pread(fd, bytes + done, length - done, (off_t)(offset + done));
        if (got > 0)
            done += (size_t)got;
        else if (got == 0)
            break;
        else if (errno != EINTR)
            return -1;
    }
    return (ssize_t)done;
}
