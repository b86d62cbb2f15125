/* Opening a file that a linker might map. The resolver turns paths into bytes nowhere else. */
#pragma once

#include "lib/base/file.h"

struct candidate {
    int fd;
    mode_t mode;
    uint64_t size; /* of its content, which starts at id.offset; 0 unless the file is regular */
    struct file_id id;
    struct file_stamp stamp;
    char *entry;   /* its name inside the archive that `fd` is open on, or NULL */
    bool borrowed; /* `fd` is not ours to close */
};

#define AUTO_CANDIDATE __attribute__((cleanup(candidate_close)))
#define NO_CANDIDATE ((struct candidate){.fd = -1})

/* Waits for a lease, but never on a FIFO or a terminal. False with errno. */
bool candidate_open(const char *path, struct candidate *candidate);

/* For a file that no linker is about to open: only a regular one, and with no waiting. */
bool candidate_glance(const char *path, struct candidate *candidate);

bool candidate_borrow(int fd, struct candidate *candidate);
void candidate_close(struct candidate *candidate);

/* False with errno. */
bool candidate_is_directory(const char *path);

/* Whether an errno from here is a fact about the path, which a linker would meet too. */
bool candidate_error_is_answer(int error);

/* `path` up to its "!/", or all of it, for the caller to free. NULL with errno. */
char *candidate_outer_path(const char *path);

/* The real path of what is open, as opened from `path`, for the caller to free. NULL with errno. */
char *candidate_real_path(const struct candidate *candidate, const char *path);

/* `path` behind the working directory, with no link resolved. NULL with errno. */
char *candidate_absolute_path(const char *path);
