/* The file is a row of chunks. Each starts with its kind, the size of its header, and its size. */
#include "cli/check/apk.h"

enum {
    CHUNK_HEADER = 8,
    CHUNK_IDS = 0x180, /* for each string that names an attribute, that attribute's id */
    CHUNK_ELEMENT = 0x102,
    ATTRIBUTE_SIZE = 20,
    EXTRACT_NATIVE_LIBS = 0x010104ea,
    TYPE_BOOLEAN = 0x12,
};

/* 0 beyond the end. */
static uint32_t number_at(struct reader *manifest, uint64_t at, size_t size)
{
    const unsigned char *bytes = reader_bytes(manifest, at, size);
    return bytes ? (uint32_t)reader_number(bytes, size) : 0;
}

static enum extraction search_element(struct reader *manifest, uint64_t body, uint64_t end,
                                      uint64_t name)
{
    uint64_t at = body + number_at(manifest, body + 8, 2);
    uint32_t step = number_at(manifest, body + 10, 2);
    for (uint32_t left = number_at(manifest, body + 12, 2);
         left > 0 && step >= ATTRIBUTE_SIZE && at + step <= end; left--, at += step)
        if (number_at(manifest, at + 4, 4) == name &&
            number_at(manifest, at + 15, 1) == TYPE_BOOLEAN)
            return number_at(manifest, at + 16, 4) ? EXTRACTION_ON : EXTRACTION_OFF;
    return EXTRACTION_UNKNOWN;
}

enum extraction manifest_extraction(struct reader *manifest)
{
    enum extraction found = EXTRACTION_UNKNOWN;
    uint64_t name = UINT64_MAX;
    for (uint64_t at = CHUNK_HEADER, end; found == EXTRACTION_UNKNOWN; at = end) {
        uint32_t kind = number_at(manifest, at, 2);
        uint64_t body = at + number_at(manifest, at + 2, 2);
        end = at + number_at(manifest, at + 4, 4);
        if (end < at + CHUNK_HEADER || end > manifest->size)
            break;
        for (uint64_t id = body; kind == CHUNK_IDS && id < end; id += 4)
            if (number_at(manifest, id, 4) == EXTRACT_NATIVE_LIBS)
                name = (id - body) / 4;
        if (kind == CHUNK_ELEMENT)
            found = search_element(manifest, body, end, name);
    }
    return found;
}
