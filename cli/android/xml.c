#include "cli/android/xml.h"

#include <stdio.h>

#include "cli/android/protobuf.h"
#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/formats/reader.h"

#define BLANKS " \t\r\n"

/* Takes the name at `*at` and the blanks after it, and returns the name without its prefix. */
static struct piece take_name(const char **at)
{
    struct piece name = {*at, strcspn(*at, BLANKS "=/<>\"'")};
    const char *end = *at + name.length, *colon = memchr(name.at, ':', name.length);
    *at = end + strspn(end, BLANKS);
    return colon ? (struct piece){colon + 1, (size_t)(end - colon - 1)} : name;
}

/* Reads the start tag that follows a "<". Returns the address of its ">", or NULL. */
static const char *read_tag(const char *at, const struct xml_visitor *visitor)
{
    struct piece element = take_name(&at);
    visitor->visit(visitor->context, element, piece_of(""), piece_of(""));
    for (struct piece name; (name = take_name(&at)).length > 0;) {
        const char *quote = *at == '=' ? at + 1 + strspn(at + 1, BLANKS) : "";
        const char *end = *quote == '"' || *quote == '\'' ? strchr(quote + 1, *quote) : NULL;
        if (!end)
            return NULL;
        visitor->visit(visitor->context, element, name,
                       (struct piece){quote + 1, (size_t)(end - quote - 1)});
        at = end + 1 + strspn(end + 1, BLANKS);
    }
    at += *at == '/';
    return *at == '>' ? at : NULL;
}

const char *xml_read_text(struct piece bytes, const struct xml_visitor *visitor)
{
    AUTO_FREE char *text = memory_require(strndup(bytes.at, bytes.length));
    long depth = 0;
    for (const char *at = text; (at = strchr(at, '<'));) {
        bool is_start = !strchr("!?/", at[1]);
        depth -= at[1] == '/';
        at = is_start                       ? read_tag(at + 1, visitor)
             : starts_with(at, "<!--")      ? strstr(at, "-->")
             : starts_with(at, "<![CDATA[") ? strstr(at, "]]>")
                                            : strchr(at, '>');
        if (!at)
            return "one of its tags is malformed or cut off";
        depth += is_start && at[-1] != '/';
    }
    return depth != 0 ? "its start tags and end tags do not match" : NULL;
}

/* Binary XML is a series of chunks. Each starts with its kind, its header's size and its size. */
enum {
    CHUNK_HEADER = 8,
    CHUNK_STRINGS = 1,
    CHUNK_FILE = 3,
    CHUNK_ELEMENT = 0x102,
    CHUNK_IDS = 0x180, /* the resource id of each attribute name, by its index among the strings */
    STRINGS_ARE_UTF8 = 0x100,
    ATTRIBUTE_SIZE = 20,
    TYPE_STRING = 3,
    TYPE_FIRST_INTEGER = 0x10,
    MAX_STRING = 128, /* longer strings are cut, since no name that matters is that long */
};

struct binary_xml {
    struct piece bytes;
    uint64_t strings, ids, ids_end;
    bool is_damaged;
};

static uint32_t number_at(struct binary_xml *xml, uint64_t at, size_t size)
{
    xml->is_damaged |= at + size > xml->bytes.length;
    return xml->is_damaged ? 0 : reader_number((const unsigned char *)xml->bytes.at + at, size);
}

/* Copies a string of the pool into `buffer`, with "?" for each unit that is not ASCII. */
static struct piece string_of(struct binary_xml *xml, uint64_t index, char buffer[MAX_STRING])
{
    uint64_t pool = xml->strings;
    size_t unit = number_at(xml, pool + 16, 4) & STRINGS_ARE_UTF8 ? 1 : 2, length = 0;
    xml->is_damaged |= !pool || index >= number_at(xml, pool + 8, 4);
    uint64_t at = pool + number_at(xml, pool + 20, 4) +
                  number_at(xml, pool + number_at(xml, pool + 2, 2) + 4 * index, 4);
    /* UTF-16 has one length in front, and UTF-8 two. A high bit makes a length twice as wide. */
    for (size_t i = 0; i < 2 / unit; i++)
        at += number_at(xml, at, unit) >> (8 * unit - 1) ? 2 * unit : unit;
    for (uint32_t code; length < MAX_STRING && (code = number_at(xml, at, unit)); at += unit)
        buffer[length++] = (char)(code < 0x80 ? code : '?');
    return (struct piece){buffer, length};
}

static void read_binary_element(struct binary_xml *xml, uint64_t body, uint64_t end,
                                const struct xml_visitor *visitor)
{
    char buffers[3][MAX_STRING];
    struct piece element = string_of(xml, number_at(xml, body + 4, 4), buffers[0]);
    visitor->visit(visitor->context, element, piece_of(""), piece_of(""));
    uint64_t at = body + number_at(xml, body + 8, 2), step = number_at(xml, body + 10, 2);
    uint64_t left = number_at(xml, body + 12, 2);
    xml->is_damaged |= left > 0 && (step < ATTRIBUTE_SIZE || at + left * step > end);
    for (; left > 0 && !xml->is_damaged; left--, at += step) {
        uint64_t name = number_at(xml, at + 4, 4), id = xml->ids + 4 * name;
        uint32_t type = number_at(xml, at + 15, 1), data = number_at(xml, at + 16, 4);
        const char *known = id < xml->ids_end ? visitor->name_of(number_at(xml, id, 4)) : NULL;
        snprintf(buffers[2], MAX_STRING, "%s%u", type < TYPE_FIRST_INTEGER ? "@" : "", data);
        visitor->visit(
            visitor->context, element, known ? piece_of(known) : string_of(xml, name, buffers[1]),
            type == TYPE_STRING ? string_of(xml, data, buffers[2]) : piece_of(buffers[2]));
    }
}

const char *xml_read_binary(struct piece bytes, const struct xml_visitor *visitor)
{
    struct binary_xml xml = {bytes};
    if (number_at(&xml, 0, 2) != CHUNK_FILE)
        return "it is not compiled XML";
    uint64_t size = number_at(&xml, 4, 4);
    if (size > bytes.length)
        return "it is cut off";
    for (uint64_t at = CHUNK_HEADER, end; at < size && !xml.is_damaged; at = end) {
        uint32_t kind = number_at(&xml, at, 2);
        uint64_t body = at + number_at(&xml, at + 2, 2);
        end = at + number_at(&xml, at + 4, 4);
        xml.is_damaged |= end < at + CHUNK_HEADER || end > size;
        if (kind == CHUNK_STRINGS)
            xml.strings = at;
        else if (kind == CHUNK_IDS)
            xml.ids = body, xml.ids_end = end;
        else if (kind == CHUNK_ELEMENT)
            read_binary_element(&xml, body, end, visitor);
    }
    return xml.is_damaged ? "one of its sizes or indexes is out of range" : NULL;
}

/* The numbers of the fields in aapt2's Resources.proto. */
enum {
    NODE_ELEMENT = 1,
    ELEMENT_NAME = 3,
    ELEMENT_ATTRIBUTE = 4,
    ELEMENT_CHILD = 5,
    ATTRIBUTE_NAME = 2,
    ATTRIBUTE_TEXT = 3,
    ATTRIBUTE_ITEM = 6,
    ITEM_PRIMITIVE = 7,
    MAX_DEPTH = 8, /* deeper elements are skipped */
};

static void read_protobuf_attribute(struct piece element, struct piece attribute,
                                    const struct xml_visitor *visitor)
{
    struct piece value = protobuf_find(attribute, ATTRIBUTE_TEXT).bytes;
    struct piece item = protobuf_find(attribute, ATTRIBUTE_ITEM).bytes;
    struct piece primitive = protobuf_find(item, ITEM_PRIMITIVE).bytes;
    struct protobuf_field compiled;
    char number[16];
    if (protobuf_next(&primitive, &compiled))
        value = (struct piece){number, (size_t)sprintf(number, "%u", (unsigned)compiled.value)};
    visitor->visit(visitor->context, element, protobuf_find(attribute, ATTRIBUTE_NAME).bytes,
                   value);
}

/* Returns false if the node is damaged. */
static bool read_protobuf_node(struct piece node, unsigned depth, const struct xml_visitor *visitor)
{
    struct piece rest = protobuf_find(node, NODE_ELEMENT).bytes;
    struct piece element = protobuf_find(rest, ELEMENT_NAME).bytes;
    struct protobuf_field field;
    visitor->visit(visitor->context, element, piece_of(""), piece_of(""));
    while (protobuf_next(&rest, &field))
        if (field.number == ELEMENT_ATTRIBUTE)
            read_protobuf_attribute(element, field.bytes, visitor);
        else if (field.number == ELEMENT_CHILD && depth < MAX_DEPTH &&
                 !read_protobuf_node(field.bytes, depth + 1, visitor))
            return false;
    while (protobuf_next(&node, &field))
        continue;
    return rest.length == 0 && node.length == 0;
}

const char *xml_read_protobuf(struct piece bytes, const struct xml_visitor *visitor)
{
    return read_protobuf_node(bytes, 0, visitor) ? NULL : "it is cut off, or not in aapt2's format";
}
