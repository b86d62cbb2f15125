/* Identifies a file by device and inode, notices when it changes, and reads from it. */
#pragma once

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>
#include <unistd.h>

struct file_id {
    uint64_t device;
    uint64_t inode;  /* 0 if the identity is unknown */
    uint64_t offset; /* an entry's offset in its archive; 0 for an ordinary file */
};

/* The size and times of a file, for telling later whether the file has changed. */
struct file_stamp {
    uint64_t size;
    int64_t modified_ns;
    int64_t changed_ns; /* ctime, which rename, link and chmod also move, and nobody can set back */
    int64_t accessed_ns;
};

static inline struct file_id file_id_of(const struct stat *status)
{
    return (struct file_id){.device = status->st_dev, .inode = status->st_ino};
}

/* Unlike file_id_equal, returns true for two different entries of one archive. */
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

/* Identifies the file at `path` and sets `*stamp`. If stat fails, returns inode 0 with errno. */
static inline struct file_id file_id_at_path(const char *path, struct file_stamp *stamp)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return (struct file_id){0};
    *stamp = file_stamp_of(&status);
    return file_id_of(&status);
}

/* Returns whether the size or the modification time differs between two stamps of a file. */
static inline bool file_was_rewritten(const struct file_stamp *then, const struct file_stamp *now)
{
    return then->size != now->size || then->modified_ns != now->modified_ns;
}

/*
 * Reads `length` bytes at `offset`. Returns the number read, which is less only at the end of the
 * file, or -1 with errno. Use this rather than mmap, which raises SIGBUS if the file shrinks.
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
