/* Reads the fields of a Protocol Buffers message. The bytes are untrusted. */
#pragma once

#include <stdint.h>

#include "lib/base/string_util.h"

struct protobuf_field {
    uint64_t number, value; /* `number` is 0 for an absent field */
    struct piece bytes;     /* a string or a nested message */
};

static inline bool protobuf_next_varint(struct piece *rest, uint64_t *value)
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
static inline bool protobuf_next(struct piece *message, struct protobuf_field *field)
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
static inline struct protobuf_field protobuf_find(struct piece message, unsigned number)
{
    for (struct protobuf_field field; protobuf_next(&message, &field);)
        if (field.number == number)
            return field;
    return (struct protobuf_field){.bytes = piece_of("")};
}
