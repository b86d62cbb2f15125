#include "cli/android/dex.h"

#include <zlib.h>

#include "lib/formats/reader.h"

/* Offsets in the header. Each table has its number of rows there, and then its own offset. */
enum {
    CHECKSUM = 8,
    FILE_SIZE = 32,
    STRINGS = 56,
    TYPES = 64,
    PROTOTYPES = 72,
    FIELDS = 80,
    METHODS = 88,
    CLASSES = 96,
    HEADER_SIZE = 112,
};

enum {
    ACC_NATIVE = 0x100,
    CONST_STRING = 0x1a,
    CONST_STRING_JUMBO = 0x1b,
    INVOKE_STATIC_WITH_ONE_ARGUMENT = 0x1071,
    WORK_PER_BYTE = 64, /* rows may share strings and code, so the work has a limit of its own */
};

struct dex {
    const unsigned char *bytes;
    uint64_t size, header;
    uint64_t work_left;
    uint32_t load_library; /* the index of System.loadLibrary among the methods, or UINT32_MAX */
    const char *error;
};

static void fail(struct dex *dex, const char *error)
{
    dex->error = dex->error ? dex->error : error;
}

/* Checks that a range is in the file, and charges the work of reading it. */
static bool may_read(struct dex *dex, uint64_t at, uint64_t length)
{
    if (at > dex->size || length > dex->size - at)
        fail(dex, "it refers to a place past its end");
    else if (length > dex->work_left)
        fail(dex, "its parts overlap");
    else
        dex->work_left -= length;
    return !dex->error;
}

/* Returns 0 after an error, which ends every loop over a count. */
static inline uint32_t number_at(struct dex *dex, uint64_t at, size_t length)
{
    return may_read(dex, at, length) ? (uint32_t)reader_number(dex->bytes + at, length) : 0;
}

static uint32_t next_leb128(struct dex *dex, uint64_t *at)
{
    uint32_t number = 0;
    for (unsigned shift = 0, byte = 0x80; byte & 0x80 && shift < 32; shift += 7) {
        byte = number_at(dex, (*at)++, 1);
        number |= (byte & 0x7f) << shift;
    }
    return number;
}

/* The header is known to be in the file. */
static uint32_t header_field(const struct dex *dex, unsigned field)
{
    return (uint32_t)reader_number(dex->bytes + dex->header + field, 4);
}

static uint32_t row_count(const struct dex *dex, unsigned table)
{
    return dex->error ? 0 : header_field(dex, table);
}

/* Returns the offset of one row of a table. */
static uint64_t row(struct dex *dex, unsigned table, uint32_t index)
{
    unsigned size = table == CLASSES ? 32 : table == PROTOTYPES ? 12 : table >= FIELDS ? 8 : 4;
    if (index >= row_count(dex, table))
        fail(dex, "it has an index that is out of range");
    return dex->error ? 0 : header_field(dex, table + 4) + (uint64_t)index * size;
}

static struct piece string_of(struct dex *dex, uint32_t index)
{
    uint64_t at = number_at(dex, row(dex, STRINGS, index), 4);
    next_leb128(dex, &at); /* the length in UTF-16 */
    size_t length = dex->error ? 0 : strnlen((const char *)dex->bytes + at, dex->size - at);
    return may_read(dex, at, length + 1) ? (struct piece){(const char *)dex->bytes + at, length}
                                         : piece_of("");
}

static struct piece type_of(struct dex *dex, uint32_t index)
{
    return string_of(dex, number_at(dex, row(dex, TYPES, index), 4));
}

static void add_native(struct dex *dex, struct text *natives, uint64_t method, struct piece name)
{
    uint64_t prototype = row(dex, PROTOTYPES, number_at(dex, method + 2, 2));
    uint64_t types = number_at(dex, prototype + 8, 4);
    if (name.length == 0)
        fail(dex, "it has a method with no name");
    class_file_add_name(natives, name);
    text_add_bytes(natives, "\0(", 2);
    for (uint64_t i = 0; types && i < number_at(dex, types, 4); i++)
        class_file_add_name(natives, type_of(dex, number_at(dex, types + 4 + 2 * i, 2)));
    text_add(natives, ")");
    class_file_add_name(natives, type_of(dex, number_at(dex, prototype + 4, 4)));
    text_add_bytes(natives, "", 1);
}

/*
 * Finds each `const-string vN, "name"; invoke-static {vN}, System.loadLibrary` by scanning a
 * method's code in 16-bit units, since other data is unlikely to match.
 */
static void find_loads(struct dex *dex, uint64_t code, struct dex_class *class)
{
    uint64_t start = code + 16, length = 2 * (uint64_t)number_at(dex, code + 12, 4);
    if (!may_read(dex, start, length))
        return;
    for (const unsigned char *at = dex->bytes + start + 4; at + 6 <= dex->bytes + start + length;
         at += 2) {
        if (reader_number(at, 2) != INVOKE_STATIC_WITH_ONE_ARGUMENT ||
            reader_number(at + 2, 2) != dex->load_library)
            continue;
        size_t width = at[-4] == CONST_STRING && at[-3] == at[4]         ? 2
                       : at[-6] == CONST_STRING_JUMBO && at[-5] == at[4] ? 4
                                                                         : 0;
        uint32_t index = (uint32_t)reader_number(at - width, width);
        struct piece name =
            width && index < row_count(dex, STRINGS) ? string_of(dex, index) : piece_of("");
        if (name.length > 0)
            text_add_bytes(&class->file.loads, name.at, name.length + 1);
        if (name.length > 0 && number_at(dex, code + 6, 2) == 0)
            text_add_bytes(&class->unguarded_loads, name.at, name.length + 1);
    }
}

/* A class has four lists: static fields, instance fields, direct methods and virtual methods. */
static void read_members(struct dex *dex, uint64_t at, struct dex_class *class)
{
    uint32_t counts[4];
    for (size_t list = 0; list < 4; list++)
        counts[list] = next_leb128(dex, &at);
    for (size_t list = 0; list < 4; list++) {
        bool is_method = list >= 2;
        for (uint32_t index = 0; counts[list] > 0 && !dex->error; counts[list]--) {
            index += next_leb128(dex, &at);
            uint32_t flags = next_leb128(dex, &at), code = is_method ? next_leb128(dex, &at) : 0;
            uint64_t member = row(dex, is_method ? METHODS : FIELDS, index);
            struct piece name = string_of(dex, number_at(dex, member + 4, 4));
            class->has_renamed_member |= name.length == 1 && *name.at >= 'a' && *name.at <= 'f';
            if (is_method && flags & ACC_NATIVE)
                add_native(dex, &class->file.natives, member, name);
            if (code && dex->load_library != UINT32_MAX)
                find_loads(dex, code, class);
        }
    }
}

static void read_class(struct dex *dex, uint64_t at, const struct dex_visitor *visitor)
{
    struct dex_class class = {0};
    struct piece type = type_of(dex, number_at(dex, at, 4));
    if (type.length > 2)
        class_file_add_name(&class.file.name, (struct piece){type.at + 1, type.length - 2});
    else
        fail(dex, "it has a class with no name");
    replace_char(class.file.name.data, '/', '.');
    uint64_t members = number_at(dex, at + 24, 4);
    if (members)
        read_members(dex, members, &class);
    if (!dex->error)
        visitor->visit_class(visitor->context, &class);
    class_file_free(&class.file);
    text_free(&class.unguarded_loads);
}

/* Reads the tables of one header, and returns the offset of the next. */
static uint64_t read_part(struct dex *dex, const struct dex_visitor *visitor)
{
    const unsigned char *header = dex->bytes + dex->header;
    uint64_t size = number_at(dex, dex->header + FILE_SIZE, 4);
    if (size < HEADER_SIZE || size > dex->size - dex->header)
        fail(dex, "it is cut off");
    else if (adler32(1, header + CHECKSUM + 4, (uInt)size - CHECKSUM - 4) !=
             reader_number(header + CHECKSUM, 4))
        fail(dex, "its checksum is wrong");
    uint32_t name = dex->load_library = UINT32_MAX;
    for (uint32_t i = 0; i < row_count(dex, STRINGS); i++) {
        struct piece string = string_of(dex, i);
        name = piece_is(string, "loadLibrary") ? i : name;
        visitor->visit_string(visitor->context, string);
    }
    for (uint32_t i = 0; i < row_count(dex, METHODS); i++) {
        uint64_t method = row(dex, METHODS, i);
        if (number_at(dex, method + 4, 4) == name &&
            piece_is(type_of(dex, number_at(dex, method, 2)), "Ljava/lang/System;"))
            dex->load_library = i;
    }
    for (uint32_t i = 0; i < row_count(dex, CLASSES); i++)
        read_class(dex, row(dex, CLASSES, i), visitor);
    /* From version 41 on, a file may have several headers, which share its data. */
    return !dex->error && memcmp(header + 4, "041", 3) >= 0 ? dex->header + size : dex->size;
}

const char *dex_read(const unsigned char *bytes, size_t size, const struct dex_visitor *visitor)
{
    if (size < 4 || memcmp(bytes, "dex\n", 4) != 0)
        return size ? "it lacks the magic number of a DEX file" : "it is empty";
    if (size < HEADER_SIZE)
        return "it is cut off";
    struct dex dex = {bytes, size, 0, (uint64_t)size * WORK_PER_BYTE};
    while (dex.header < size)
        dex.header = read_part(&dex, visitor);
    return dex.error;
}
