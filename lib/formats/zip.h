/*
 * The directory of a ZIP archive, ZIP64 included, read as Android or as Java reads it. Any bytes
 * give an answer, in time that grows with the file and in fixed memory. No locks.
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
    struct text name;  /* of the entry that was returned last */
    uint64_t start;    /* of the directory; the entries' content lies before it */
    uint64_t end;
    uint64_t count;
    uint64_t next; /* where zip_next reads, and how many entries it has passed */
    uint64_t passed;
    bool as_java;
    uint64_t shift; /* the length of a prefix that its offsets do not count */
};

struct zip_entry {
    unsigned method;
    bool encrypted;
    uint32_t crc;
    uint64_t packed_size;
    uint64_t size;
    uint64_t header;
    uint64_t offset; /* of the content; set by zip_locate */
};

#define AUTO_ZIP __attribute__((cleanup(zip_free)))

/*
 * A function that returns false sets `fault` for a damaged archive, `reader.error` for a failed
 * read or allocation, and neither if there is just no such entry. The descriptor stays the
 * caller's. Call zip_free in any case.
 */
bool zip_open(struct zip *zip, int fd, uint64_t size);
void zip_free(struct zip *zip);

/*
 * zip_open for the `size` bytes at `start`, from which offsets then count. Java allows a launch
 * script in front, padding behind, a count that has overflowed, and a second name for an entry.
 */
bool zip_open_jar(struct zip *zip, int fd, uint64_t start, uint64_t size);

/* The entries in the directory's order. */
bool zip_next(struct zip *zip, struct zip_entry *entry);

/* Finds the content of the entry that was returned last, and checks that it is all there. */
bool zip_locate(struct zip *zip, struct zip_entry *entry);

/* The entry of this name; the one whose content starts at this offset. Both are located. */
bool zip_find(struct zip *zip, const char *name, struct zip_entry *entry);
bool zip_find_at(struct zip *zip, uint64_t offset, struct zip_entry *entry);
