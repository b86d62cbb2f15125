#include "lib/formats/zip.h"

#include <errno.h>

#include "lib/base/string_util.h"

/* The size of each kind of record, without the names and comments that follow it. */
enum {
    END_SIZE = 22,
    LOCATOR_SIZE = 20,
    ZIP64_END_SIZE = 56,
    ENTRY_SIZE = 46,
    HEADER_SIZE = 30,
    MAX_COMMENT = 0xffff,
    ZIP64_EXTRA_TAG = 1,
};

#define NO_DIRECTORY "it has no directory, so it is cut off or of another format"

static bool zip_fail(struct zip *zip, const char *fault)
{
    if (!zip->reader.error)
        zip->fault = fault;
    return false;
}

static const unsigned char *zip_record(struct zip *zip, uint64_t at, size_t size, const char *magic)
{
    const unsigned char *record = reader_bytes(&zip->reader, at, size);
    return record && memcmp(record, magic, 4) == 0 ? record : NULL;
}

/* Finds the last end record below `top`. The archive's comment may follow, with any content. */
static bool zip_find_end(struct zip *zip, uint64_t top, uint64_t *found)
{
    uint64_t size = zip->reader.size;
    uint64_t lowest = size > END_SIZE + MAX_COMMENT ? size - END_SIZE - MAX_COMMENT : 0;
    while (top - lowest >= END_SIZE) {
        size_t length = top - lowest < READER_WINDOW ? (size_t)(top - lowest) : READER_WINDOW;
        const unsigned char *bytes = reader_bytes(&zip->reader, top - length, length);
        if (!bytes)
            break;
        for (size_t at = length - END_SIZE + 1; at-- > 0;) {
            if (memcmp(bytes + at, "PK\5\6", 4) == 0) {
                *found = top - length + at;
                return true;
            }
        }
        top -= length - END_SIZE + 1;
    }
    return false;
}

/* Locates the central directory from the end record at `end`. Returns NULL, or the defect. */
static const char *zip_read_end(struct zip *zip, uint64_t end)
{
    const unsigned char *record = zip_record(zip, end, END_SIZE, "PK\5\6");
    uint64_t after = record ? end + END_SIZE + reader_number(record + 20, 2) : 0;
    bool is_last = after == zip->reader.size;
    if (!record || (!is_last && !zip->as_java))
        return "its end record does not end the file";
    uint64_t count = reader_number(record + 10, 2);
    uint64_t length = reader_number(record + 12, 4);
    uint64_t start = reader_number(record + 16, 4);

    record =
        end >= LOCATOR_SIZE ? zip_record(zip, end - LOCATOR_SIZE, LOCATOR_SIZE, "PK\6\7") : NULL;
    if (record) {
        end = reader_number(record + 8, 8);
        record = zip_record(zip, end, ZIP64_END_SIZE, "PK\6\6");
        if (!record)
            return ZIP_MISPLACED_ZIP64;
        count = reader_number(record + 32, 8);
        length = reader_number(record + 40, 8);
        start = reader_number(record + 48, 8);
    }
    if (start > end || length > end - start)
        return "its directory lies outside the file";
    if (!is_last && !zip_record(zip, end - length, ENTRY_SIZE, "PK\1\2"))
        return "its end record does not end the file";
    /* An end record that more ZIP records follow belongs to a nested, uncompressed archive. */
    if (zip_record(zip, after, 4, "PK\3\4") || zip_record(zip, after, 4, "PK\1\2") ||
        zip_record(zip, after, 4, "PK\7\10"))
        return NO_DIRECTORY;
    zip->shift = zip->as_java ? end - length - start : 0;
    zip->start = zip->next = start + zip->shift;
    zip->end = zip->start + length;
    zip->count = count;
    return NULL;
}

static bool zip_read_directory(struct zip *zip)
{
    const char *fault = NO_DIRECTORY;
    for (uint64_t top = zip->reader.size, end; fault && zip_find_end(zip, top, &end);
         top = end + END_SIZE - 1) {
        fault = zip_read_end(zip, end);
        if (!zip->as_java)
            break;
    }
    return fault ? zip_fail(zip, fault) : !zip->reader.error;
}

bool zip_open(struct zip *zip, int fd, uint64_t size)
{
    *zip = (struct zip){.reader = reader_of(fd, 0, size)};
    return zip_read_directory(zip);
}

bool zip_open_jar(struct zip *zip, int fd, uint64_t start, uint64_t size)
{
    *zip = (struct zip){.reader = reader_of(fd, start, size), .as_java = true};
    return zip_read_directory(zip);
}

void zip_free(struct zip *zip)
{
    int saved = errno;
    reader_free(&zip->reader);
    text_free(&zip->name);
    errno = saved;
}

/* Replaces each 0xffffffff in `entry` with its ZIP64 value from the extra fields in [at, end). */
static bool zip_read_zip64_fields(struct zip *zip, struct zip_entry *entry, uint64_t at,
                                  uint64_t end)
{
    uint64_t *fields[] = {&entry->size, &entry->packed_size, &entry->header};
    if (entry->size != UINT32_MAX && entry->packed_size != UINT32_MAX &&
        entry->header != UINT32_MAX)
        return true;
    for (const unsigned char *bytes;
         at + 4 <= end && (bytes = reader_bytes(&zip->reader, at, 4));) {
        uint64_t after = at + 4 + reader_number(bytes + 2, 2);
        if (reader_number(bytes, 2) != ZIP64_EXTRA_TAG || after > end) {
            at = after;
            continue;
        }
        at += 4;
        for (size_t i = 0; i < 3; i++) {
            if (*fields[i] != UINT32_MAX)
                continue;
            bytes = at + 8 <= after ? reader_bytes(&zip->reader, at, 8) : NULL;
            if (!bytes)
                return false;
            *fields[i] = reader_number(bytes, 8);
            at += 8;
        }
        return true;
    }
    return false;
}

/* Reads a name into the empty text `name`. Returns false if it has a NUL or cannot be read. */
static bool zip_read_name(struct zip *zip, uint64_t at, size_t length, struct text *name)
{
    reader_string(&zip->reader, at, length, name);
    return !zip->reader.error && name->length == length;
}

bool zip_next(struct zip *zip, struct zip_entry *entry)
{
    if (zip->fault || (zip->as_java ? zip->next == zip->end : zip->passed == zip->count))
        return false;
    const unsigned char *record = zip_record(zip, zip->next, ENTRY_SIZE, "PK\1\2");
    if (!record)
        return zip_fail(zip, "its directory is cut off");
    *entry = (struct zip_entry){
        .encrypted = record[8] & 1,
        .method = (unsigned)reader_number(record + 10, 2),
        .crc = (uint32_t)reader_number(record + 16, 4),
        .packed_size = reader_number(record + 20, 4),
        .size = reader_number(record + 24, 4),
        .header = reader_number(record + 42, 4),
    };
    uint64_t name = zip->next + ENTRY_SIZE;
    uint64_t extra = name + reader_number(record + 28, 2);
    uint64_t comment = extra + reader_number(record + 30, 2);
    zip->next = comment + reader_number(record + 32, 2);
    zip->passed++;
    if (zip->next > zip->end)
        return zip_fail(zip, "its directory is cut off");
    text_clear(&zip->name);
    if (!zip_read_name(zip, name, (size_t)(extra - name), &zip->name))
        return zip_fail(zip, "an entry's name holds a NUL");
    if (!zip_read_zip64_fields(zip, entry, extra, comment))
        return zip_fail(zip, "an entry lacks its ZIP64 sizes");
    entry->header += zip->shift;
    return true;
}

bool zip_locate(struct zip *zip, struct zip_entry *entry)
{
    const unsigned char *header = zip_record(zip, entry->header, HEADER_SIZE, "PK\3\4");
    if (!header)
        return zip_fail(zip, "an entry is not where the directory says");
    size_t name_length = (size_t)reader_number(header + 26, 2);
    /* zipalign pads the local header's extra fields, so their length in the directory differs. */
    entry->offset = entry->header + HEADER_SIZE + name_length + reader_number(header + 28, 2);
    AUTO_TEXT struct text name = {0};
    if (!zip->as_java && (!zip_read_name(zip, entry->header + HEADER_SIZE, name_length, &name) ||
                          !equals(text_string(&name), text_string(&zip->name))))
        return zip_fail(zip, "an entry's name differs from that in the directory");
    if (entry->offset > zip->start || entry->packed_size > zip->start - entry->offset)
        return zip_fail(zip, "an entry overlaps the directory");
    if (entry->method == ZIP_STORED && !entry->encrypted && entry->size != entry->packed_size)
        return zip_fail(zip, "an uncompressed entry has two sizes");
    return true;
}

static void zip_rewind(struct zip *zip)
{
    zip->next = zip->start;
    zip->passed = 0;
}

bool zip_find(struct zip *zip, const char *name, struct zip_entry *entry)
{
    for (zip_rewind(zip); zip_next(zip, entry);)
        if (strcmp(text_string(&zip->name), name) == 0)
            return zip_locate(zip, entry);
    return false;
}

bool zip_find_at(struct zip *zip, uint64_t offset, struct zip_entry *entry)
{
    /* Data at `offset` can only belong to the entry whose header is the last before `offset`. */
    uint64_t nearest = UINT64_MAX;
    for (zip_rewind(zip); zip_next(zip, entry);)
        if (entry->header < offset && (nearest == UINT64_MAX || entry->header > nearest))
            nearest = entry->header;
    for (zip_rewind(zip); nearest != UINT64_MAX && zip_next(zip, entry);)
        if (entry->header == nearest)
            return zip_locate(zip, entry) && entry->offset == offset;
    return false;
}
