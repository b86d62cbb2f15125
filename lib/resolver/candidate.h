/*
 * Opens a file that a linker might map, which on bionic may be an entry of a ZIP archive. Any
 * thread may call these functions. A failure sets errno, and the caller frees a returned string.
 */
#pragma once

#include "lib/base/file.h"

struct candidate {
    int fd;
    mode_t mode;
    uint64_t size; /* of the content, which starts at id.offset; 0 unless the file is regular */
    struct file_id id;
    struct file_stamp stamp;
    char *entry; /* the entry's name if `fd` is open on an archive, else NULL */
};

#define AUTO_CANDIDATE __attribute__((cleanup(candidate_close)))
#define NO_CANDIDATE ((struct candidate){.fd = -1})

/* Opens `path`. Waits for a file lease, as a linker would, but never for a FIFO or a terminal. */
bool candidate_open(const char *path, struct candidate *candidate);

/* Opens `path` only if it is a regular file, and never waits. */
bool candidate_open_regular(const char *path, struct candidate *candidate);

enum archive_state {
    ARCHIVE_OPEN,
    ARCHIVE_ABSENT, /* the path has no "!/", or the archive or the entry does not exist */
    ARCHIVE_DAMAGED,
    ARCHIVE_COMPRESSED,
    ARCHIVE_MISALIGNED,
    ARCHIVE_UNKNOWN, /* an allocation or a system call failed, and errno says why */
};

/*
 * Opens a path such as "/a/base.apk!/lib/x86/libx.so" as bionic would. Close the candidate whatever
 * the result. With ARCHIVE_DAMAGED, `*fault` says what is wrong with the archive.
 */
enum archive_state candidate_open_entry(const char *path, struct candidate *candidate,
                                        const char **fault);

/* Narrows an open file to the ZIP entry that starts at `offset`, or else to the rest of it. */
bool candidate_narrow(struct candidate *candidate, uint64_t offset);

/* Returns a candidate with this status. It has no `entry`, and closing it closes `fd`. */
struct candidate candidate_of(int fd, const struct stat *status);

void candidate_close(struct candidate *candidate);
bool candidate_is_directory(const char *path);

/* Returns whether a linker would get this errno too, which a lack of resources does not imply. */
static inline bool candidate_error_is_definite(int error)
{
    return error != ENOMEM && error != EMFILE && error != ENFILE;
}

/* Returns `path` up to its "!/", or all of `path` if it has none. */
char *candidate_archive_path(const char *path);

/* Returns the real path of a candidate that was opened from `path`. */
char *candidate_real_path(const struct candidate *candidate, const char *path);

/* Puts the working directory in front of a relative path, and resolves no symbolic link. */
char *candidate_absolute_path(const char *path);
