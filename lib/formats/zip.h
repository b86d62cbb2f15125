/*
 * Reads the central directory of a ZIP or ZIP64 archive, as Android or as Java does. The file is
 * untrusted. Time grows with the file's size, and memory is fixed. No locks.
 */
#pragma once

#include "lib/formats/reader.h"

enum {
    ZIP_STORED = 0,
    ZIP_DEFLATED = 8,
};

struct zip {
    struct reader reader;
    const char *fault; /* why the archive cannot be read, as in "its directory is cut off" */
    struct text name;  /* of the entry that zip_next returned last */
    uint64_t start;    /* offset of the central directory; all entry data precedes it */
    uint64_t end;
    uint64_t count;
    uint64_t next;   /* offset of the next directory record */
    uint64_t passed; /* the number of records read */
    bool as_java;
    uint64_t shift; /* length of a launch script that the stored offsets do not count */
};

struct zip_entry {
    unsigned method;
    bool encrypted;
    uint32_t crc;
    uint64_t packed_size;
    uint64_t size;
    uint64_t header; /* offset of the local header */
    uint64_t offset; /* offset of the data; set by zip_locate */
};

/* Unlike the other faults, this one shows that the file is meant to be an archive. */
#define ZIP_MISPLACED_ZIP64                                                                        \
    "its ZIP64 end record is misplaced, as happens if a launcher is put in front without zip -A"

#define AUTO_ZIP __attribute__((cleanup(zip_free)))

/*
 * Opens an archive as Android does. The caller still owns `fd`, and must call zip_free even after a
 * failure. Every function here that returns false sets `fault` for a damaged archive,
 * `reader.error` for a failed read or allocation, and neither if the entry does not exist.
 */
bool zip_open(struct zip *zip, int fd, uint64_t size);
void zip_free(struct zip *zip);

/*
 * Opens the `size` bytes at `start` as Java does. Offsets then count from `start`. Java accepts a
 * launcher in front, except of ZIP64, padding behind, an overflowed entry count, and a local header
 * whose name differs from the directory's.
 */
bool zip_open_jar(struct zip *zip, int fd, uint64_t start, uint64_t size);

/* Returns the next entry, in the order of the central directory. */
bool zip_next(struct zip *zip, struct zip_entry *entry);

/* Finds the data of the entry that zip_next returned last, and checks that it is in bounds. */
bool zip_locate(struct zip *zip, struct zip_entry *entry);

/* Find and locate an entry by its name, or by the offset at which its data starts. */
bool zip_find(struct zip *zip, const char *name, struct zip_entry *entry);
bool zip_find_at(struct zip *zip, uint64_t offset, struct zip_entry *entry);
