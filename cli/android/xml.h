/*
 * Lists the attributes of an Android XML file, in any of its three encodings. The bytes are
 * untrusted, and the time taken is linear in their number.
 */
#pragma once

#include <stdint.h>

#include "lib/base/string_util.h"

/*
 * Receives each element with an empty `name`, and then each of its attributes. Names have no
 * namespace. A compiled number or boolean arrives in decimal, and a resource starts with "@".
 */
struct xml_visitor {
    void (*visit)(void *context, struct piece element, struct piece name, struct piece value);
    /* Android knows a compiled attribute by its id alone. This returns the name, or NULL. */
    const char *(*name_of)(uint32_t id);
    void *context;
};

/* Each returns NULL, or the defect, such as "it is cut off". */
const char *xml_read_text(struct piece bytes, const struct xml_visitor *visitor);   /* an AAR's */
const char *xml_read_binary(struct piece bytes, const struct xml_visitor *visitor); /* an APK's */
const char *xml_read_protobuf(struct piece bytes,
                              const struct xml_visitor *visitor); /* a bundle's */
