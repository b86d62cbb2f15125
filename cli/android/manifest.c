#include "cli/android/manifest.h"

#include <stdio.h>

#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/formats/reader.h"

/* Android knows an attribute in an APK by its id alone. */
static const struct {
    const char *element, *name;
    uint32_t id;
} attributes[] = {
    {"uses-sdk", "minSdkVersion", 0x0101020c},
    {"uses-sdk", "targetSdkVersion", 0x01010270},
    {"application", "debuggable", 0x0101000f},
    {"application", "extractNativeLibs", 0x010104ea},
    {"application", "isSplitRequired", 0x01010591},
    {"manifest", "requiredSplitTypes", 0x0101064e},
    {"uses-native-library", "name", 0x01010003},
    {"manifest", "split"},
    {"manifest", "package"},
};

/* Returns the value of a number or a boolean, or -1 for anything else. */
static long number_of(struct piece value)
{
    if (piece_is_in_list_any_case(value, "true false"))
        return lower_case(*value.at) == 't';
    uint32_t number = 0;
    for (size_t i = 0; i < value.length; i++) {
        if (!is_digit(value.at[i]))
            return -1;
        number = 10 * number + (uint32_t)(value.at[i] - '0');
    }
    return number & INT32_MAX;
}

static void set(struct android_manifest *manifest, const char *name, struct piece value)
{
    long number = number_of(value);
    if (equals(name, "package")) {
        text_add_bytes(&manifest->package, value.at, value.length);
    } else if (equals(name, "split")) {
        manifest->is_split = true;
    } else if (equals(name, "name")) {
        text_add_bytes(&manifest->native_libraries, value.at, value.length);
        text_add_bytes(&manifest->native_libraries, "", 1);
    } else if (equals(name, "isSplitRequired") || equals(name, "requiredSplitTypes")) {
        manifest->needs_splits |= number != 0;
    } else if (number < 0) {
        manifest->unknown = name;
    } else if (equals(name, "debuggable")) {
        manifest->is_debuggable = number != 0;
    } else if (equals(name, "extractNativeLibs")) {
        manifest->is_not_extracted = number == 0;
    } else {
        *(equals(name, "minSdkVersion") ? &manifest->min_sdk : &manifest->target_sdk) =
            (unsigned)number;
    }
}

/* Names have no namespace. A compiled number or boolean is decimal, and a resource has an "@". */
static void add_attribute(struct android_manifest *manifest, struct piece element,
                          struct piece name, struct piece value)
{
    for (size_t i = 0; i < COUNT_OF(attributes) && value.length > 0; i++)
        if (piece_is(name, attributes[i].name) && piece_is(element, attributes[i].element))
            set(manifest, attributes[i].name, value);
}

/* An AAR has its manifest as text. */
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
static const char *read_tag(const char *at, struct android_manifest *manifest)
{
    struct piece element = take_name(&at);
    manifest->has_root |= piece_is(element, "manifest");
    for (struct piece name; (name = take_name(&at)).length > 0;) {
        const char *quote = *at == '=' ? at + 1 + strspn(at + 1, BLANKS) : "";
        const char *end = *quote == '"' || *quote == '\'' ? strchr(quote + 1, *quote) : NULL;
        if (!end)
            return NULL;
        add_attribute(manifest, element, name,
                      (struct piece){quote + 1, (size_t)(end - quote - 1)});
        at = end + 1 + strspn(end + 1, BLANKS);
    }
    at += *at == '/';
    return *at == '>' ? at : NULL;
}

static const char *read_text(struct piece bytes, struct android_manifest *manifest)
{
    AUTO_FREE char *text = memory_require(strndup(bytes.at, bytes.length));
    long depth = 0;
    for (const char *at = text; (at = strchr(at, '<'));) {
        bool is_start = !strchr("!?/", at[1]);
        depth -= at[1] == '/';
        at = is_start                       ? read_tag(at + 1, manifest)
             : starts_with(at, "<!--")      ? strstr(at, "-->")
             : starts_with(at, "<![CDATA[") ? strstr(at, "]]>")
                                            : strchr(at, '>');
        if (!at)
            return "one of its tags is malformed or cut off";
        depth += is_start && at[-1] != '/';
    }
    return depth != 0 ? "its start tags and end tags do not match" : NULL;
}

/* An APK has binary XML, whose chunks each start with their kind, header's size and size. */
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
                                struct android_manifest *manifest)
{
    char buffers[3][MAX_STRING];
    struct piece element = string_of(xml, number_at(xml, body + 4, 4), buffers[0]);
    manifest->has_root |= piece_is(element, "manifest");
    uint64_t at = body + number_at(xml, body + 8, 2), step = number_at(xml, body + 10, 2);
    uint64_t left = number_at(xml, body + 12, 2);
    xml->is_damaged |= left > 0 && (step < ATTRIBUTE_SIZE || at + left * step > end);
    for (; left > 0 && !xml->is_damaged; left--, at += step) {
        uint64_t name = number_at(xml, at + 4, 4), id = xml->ids + 4 * name;
        uint32_t type = number_at(xml, at + 15, 1), data = number_at(xml, at + 16, 4);
        const char *known = NULL;
        for (size_t i = 0; id < xml->ids_end && i < COUNT_OF(attributes); i++)
            if (attributes[i].id && attributes[i].id == number_at(xml, id, 4))
                known = attributes[i].name;
        snprintf(buffers[2], MAX_STRING, "%s%u", type < TYPE_FIRST_INTEGER ? "@" : "", data);
        add_attribute(manifest, element, known ? piece_of(known) : string_of(xml, name, buffers[1]),
                      type == TYPE_STRING ? string_of(xml, data, buffers[2])
                                          : piece_of(buffers[2]));
    }
}

static const char *read_binary(struct piece bytes, struct android_manifest *manifest)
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
            read_binary_element(&xml, body, end, manifest);
    }
    return xml.is_damaged ? "one of its sizes or indexes is out of range" : NULL;
}

/* A bundle has Protocol Buffers messages. */
struct protobuf_field {
    uint64_t number, value; /* `number` is 0 for an absent field */
    struct piece bytes;     /* a string or a nested message */
};

static bool protobuf_next_varint(struct piece *rest, uint64_t *value)
{
    *value = 0;
    for (unsigned shift = 0; rest->length > 0 && shift < 64; shift += 7) {
        unsigned char byte = (unsigned char)*rest->at++;
        rest->length--;
        *value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return true;
    }
    return false;
}

/* Takes a field from `message`. Returns false at the end, or at damage, which it leaves there. */
static bool protobuf_next(struct piece *message, struct protobuf_field *field)
{
    struct piece rest = *message;
    uint64_t key, value = 0;
    if (!protobuf_next_varint(&rest, &key))
        return false;
    /* The wire types are 0 for a varint, 1 for 8 bytes, 2 for counted bytes and 5 for 4 bytes. */
    unsigned type = key & 7;
    if (type != 1 && type != 5 &&
        ((type != 0 && type != 2) || !protobuf_next_varint(&rest, &value)))
        return false;
    uint64_t length = type == 2 ? value : type == 1 ? 8 : type == 5 ? 4 : 0;
    if (length > rest.length)
        return false;
    *field = (struct protobuf_field){key >> 3, value, {rest.at, length}};
    *message = (struct piece){rest.at + length, rest.length - length};
    return true;
}

/* Returns the first field that has `number`. */
static struct protobuf_field protobuf_find(struct piece message, unsigned number)
{
    for (struct protobuf_field field; protobuf_next(&message, &field);)
        if (field.number == number)
            return field;
    return (struct protobuf_field){.bytes = piece_of("")};
}

/* The numbers of the fields and values in aapt2's Resources.proto and bundletool's config.proto. */
enum {
    NODE_ELEMENT = 1,
    ELEMENT_NAME = 3,
    ELEMENT_ATTRIBUTE = 4,
    ELEMENT_CHILD = 5,
    ATTRIBUTE_NAME = 2,
    ATTRIBUTE_TEXT = 3,
    ATTRIBUTE_ITEM = 6,
    ITEM_PRIMITIVE = 7,
    CONFIG_OPTIMIZATIONS = 2,
    OPTIMIZATIONS_UNCOMPRESSED = 2,
    UNCOMPRESSED_ENABLED = 1,
    UNCOMPRESSED_ALIGNMENT = 2,
    ALIGNMENT_4KB = 1,
    MAX_DEPTH = 8, /* deeper elements are skipped */
};

static void read_protobuf_attribute(struct piece element, struct piece attribute,
                                    struct android_manifest *manifest)
{
    struct piece value = protobuf_find(attribute, ATTRIBUTE_TEXT).bytes;
    struct piece item = protobuf_find(attribute, ATTRIBUTE_ITEM).bytes;
    struct piece primitive = protobuf_find(item, ITEM_PRIMITIVE).bytes;
    struct protobuf_field compiled;
    char number[16];
    if (protobuf_next(&primitive, &compiled))
        value = (struct piece){number, (size_t)sprintf(number, "%u", (unsigned)compiled.value)};
    add_attribute(manifest, element, protobuf_find(attribute, ATTRIBUTE_NAME).bytes, value);
}

/* Returns false if the node is damaged. */
static bool read_protobuf_node(struct piece node, unsigned depth, struct android_manifest *manifest)
{
    struct piece rest = protobuf_find(node, NODE_ELEMENT).bytes;
    struct piece element = protobuf_find(rest, ELEMENT_NAME).bytes;
    struct protobuf_field field;
    manifest->has_root |= piece_is(element, "manifest");
    while (protobuf_next(&rest, &field))
        if (field.number == ELEMENT_ATTRIBUTE)
            read_protobuf_attribute(element, field.bytes, manifest);
        else if (field.number == ELEMENT_CHILD && depth < MAX_DEPTH &&
                 !read_protobuf_node(field.bytes, depth + 1, manifest))
            return false;
    while (protobuf_next(&node, &field))
        continue;
    return rest.length == 0 && node.length == 0;
}

const char *android_manifest_read(struct android_manifest *manifest, enum package_kind kind,
                                  struct piece bytes)
{
    const char *defect = NULL;
    if (kind != PACKAGE_BUNDLE)
        defect = kind == PACKAGE_APK ? read_binary(bytes, manifest) : read_text(bytes, manifest);
    else if (!read_protobuf_node(bytes, 0, manifest))
        defect = "it is cut off, or not in aapt2's format";
    return defect || manifest->has_root ? defect : "it has no <manifest> element";
}

bool android_bundle_aligns_to_4kb(struct piece config)
{
    struct piece optimizations = protobuf_find(config, CONFIG_OPTIMIZATIONS).bytes;
    struct piece libraries = protobuf_find(optimizations, OPTIMIZATIONS_UNCOMPRESSED).bytes;
    return protobuf_find(libraries, UNCOMPRESSED_ENABLED).value &&
           protobuf_find(libraries, UNCOMPRESSED_ALIGNMENT).value == ALIGNMENT_4KB;
}

void android_manifest_free(struct android_manifest *manifest)
{
    text_free(&manifest->package);
    text_free(&manifest->native_libraries);
}
