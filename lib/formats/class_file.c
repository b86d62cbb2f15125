#include "lib/formats/class_file.h"

#include "lib/base/cleanup.h"
#include "lib/base/utf8.h"

enum {
    UTF8 = 1,
    LONG = 5,
    DOUBLE = 6,
    CLASS = 7,
    STRING = 8,
    METHOD_REFERENCE = 10,
    NAME_AND_TYPE = 12,

    ACC_NATIVE = 0x100,
    LDC = 0x12,
    LDC_W = 0x13,
    INVOKESTATIC = 0xb8,

    MAX_TEXT = 16 << 20, /* bounds the output, as many methods can share one long name */
};

struct parser {
    const unsigned char *at, *end;
    const char *error;
    const unsigned char **pool; /* for each constant, the address of its tag, or NULL */
    size_t pool_size;
};

static size_t u16_at(const unsigned char *bytes)
{
    return (size_t)bytes[0] << 8 | bytes[1];
}

static void fail(struct parser *parser, const char *error)
{
    parser->error = parser->error ? parser->error : error;
    parser->at = parser->end;
}

static bool skip(struct parser *parser, size_t length)
{
    bool fits = length <= (size_t)(parser->end - parser->at);
    if (fits)
        parser->at += length;
    else
        fail(parser, "it is cut off");
    return fits;
}

/* Reads the next two bytes. Returns 0 after an error, which ends every loop over a count. */
static size_t read_u16(struct parser *parser)
{
    return skip(parser, 2) ? u16_at(parser->at - 2) : 0;
}

static void read_pool(struct parser *parser)
{
    static const unsigned char sizes[] = {
        [3] = 4,  [4] = 4,  [5] = 8,  [6] = 8,  [7] = 2,  [8] = 2,  [9] = 4,  [10] = 4,
        [11] = 4, [12] = 4, [15] = 3, [16] = 2, [17] = 4, [18] = 4, [19] = 2, [20] = 2};
    for (size_t i = 1; i < parser->pool_size && skip(parser, 1); i++) {
        unsigned tag = parser->at[-1];
        parser->pool[i] = parser->at - 1;
        if (tag == UTF8)
            skip(parser, read_u16(parser));
        else if (tag < sizeof sizes && sizes[tag])
            skip(parser, sizes[tag]);
        else
            fail(parser, "it has a constant of an unknown kind");
        i += tag == LONG || tag == DOUBLE;
    }
}

/* Returns the body of the constant whose index is stored at `index`, or NULL if its tag differs. */
static const unsigned char *constant(const struct parser *parser, const unsigned char *index,
                                     unsigned tag)
{
    size_t i = index ? u16_at(index) : 0;
    const unsigned char *found = i < parser->pool_size ? parser->pool[i] : NULL;
    return found && *found == tag ? found + 1 : NULL;
}

static bool utf8_equals(const unsigned char *utf8, const char *string)
{
    return utf8 && u16_at(utf8) == strlen(string) && !memcmp(utf8 + 2, string, strlen(string));
}

void class_file_add_name(struct text *out, struct piece name)
{
    for (size_t i = 0; i < name.length; i++) {
        const unsigned char *at = (const unsigned char *)name.at + i;
        if (name.length - i >= 6 && at[0] == 0xed && at[1] >> 4 == 0xa && at[3] == 0xed &&
            at[4] >> 4 == 0xb) {
            utf8_add(out, 0x10000u + ((at[1] & 15u) << 16 | (at[2] & 63u) << 10 |
                                      (at[4] & 15u) << 6 | (at[5] & 63u)));
            i += 5;
        } else {
            text_add_bytes(out, (const char *)at, 1);
        }
    }
}

/* Appends a UTF8 constant and a NUL. */
static void add_string(struct parser *parser, struct text *out, const unsigned char *index)
{
    const unsigned char *utf8 = constant(parser, index, UTF8);
    size_t length = utf8 ? u16_at(utf8) : 0;
    if (length == 0 || memchr(utf8 + 2, '\0', length))
        fail(parser, "one of its names is not a string in its constant pool");
    if (out->length > MAX_TEXT)
        fail(parser, "the names of its native methods take over 16 MiB");
    if (!parser->error)
        class_file_add_name(out, (struct piece){(const char *)utf8 + 2, length});
    text_add_bytes(out, "", 1);
}

static void skip_attributes(struct parser *parser)
{
    for (size_t count = read_u16(parser); count > 0 && skip(parser, 2); count--) {
        size_t high = read_u16(parser);
        skip(parser, high << 16 | read_u16(parser));
    }
}

/* Reads the fields or the methods, which have the same layout. `natives` is NULL for fields. */
static void read_members(struct parser *parser, struct text *natives)
{
    for (size_t count = read_u16(parser); count > 0 && skip(parser, 6); count--) {
        const unsigned char *member = parser->at - 6;
        if (natives && u16_at(member) & ACC_NATIVE) {
            add_string(parser, natives, member + 2);
            add_string(parser, natives, member + 4);
        }
        skip_attributes(parser);
    }
}

static bool calls_load_library(const struct parser *parser, const unsigned char *code)
{
    const unsigned char *method =
        *code == INVOKESTATIC ? constant(parser, code + 1, METHOD_REFERENCE) : NULL;
    return method &&
           utf8_equals(constant(parser, constant(parser, method, CLASS), UTF8),
                       "java/lang/System") &&
           utf8_equals(constant(parser, constant(parser, method + 2, NAME_AND_TYPE), UTF8),
                       "loadLibrary");
}

/*
 * Finds each `ldc "name"; invokestatic System.loadLibrary` by scanning the bytes of all methods,
 * since other data is unlikely to match. The parser is a copy, so a call without a literal only
 * empties `loads`.
 */
static void find_load_library_calls(struct parser parser, const unsigned char *from,
                                    struct text *loads)
{
    for (const unsigned char *at = from; parser.at - at > 2 && !parser.error; at++) {
        if (!calls_load_library(&parser, at))
            continue;
        const unsigned char index[] = {at[-3] == LDC_W ? at[-2] : 0, at[-1]};
        bool is_literal = at[-2] == LDC || at[-3] == LDC_W;
        add_string(&parser, loads, is_literal ? constant(&parser, index, STRING) : NULL);
    }
    if (parser.error)
        text_clear(loads);
}

static void read_class(struct parser *parser, struct class_file *file)
{
    read_pool(parser);
    const unsigned char *this_class = skip(parser, 6) ? parser->at - 4 : NULL;
    skip(parser, 2 * read_u16(parser));
    read_members(parser, NULL);
    const unsigned char *methods = parser->at;
    read_members(parser, &file->natives);
    if ((file->natives.length > 0 || file->needs_all_loads) && !parser->error) {
        add_string(parser, &file->name, constant(parser, this_class, CLASS));
        find_load_library_calls(*parser, methods, &file->loads);
    }
    replace_char(file->name.data, '/', '.');
    skip_attributes(parser);
    if (parser->at != parser->end)
        fail(parser, "it has bytes after its end");
}

const char *class_file_read(struct class_file *file, const unsigned char *bytes, size_t size)
{
    if (size < 4 || memcmp(bytes, "\xca\xfe\xba\xbe", 4) != 0)
        return size ? "it lacks the magic number of a class file" : "it is empty";
    struct parser parser = {.at = bytes, .end = bytes + size};
    skip(&parser, 8);
    parser.pool_size = read_u16(&parser);
    AUTO_FREE const unsigned char **pool = calloc(parser.pool_size + 1, sizeof *pool);
    parser.pool = pool;
    if (pool)
        read_class(&parser, file);
    file->natives.failed |= !pool;
    return parser.error;
}

void class_file_free(struct class_file *file)
{
    text_free(&file->name);
    text_free(&file->natives);
    text_free(&file->loads);
}
