/*
 * Reads the classes of a DEX file. The bytes are untrusted, and the time taken is linear in their
 * number.
 */
#pragma once

#include "lib/base/string_util.h"
#include "lib/formats/class_file.h"

struct dex_class {
    struct class_file file;      /* `name` is always set, and `loads` has only the literals */
    struct text unguarded_loads; /* those of `loads` that are in a method with no try block */
    bool has_renamed_member;
};

/* What a callback receives is valid until it returns. */
struct dex_visitor {
    void (*visit_string)(void *context, struct piece string);
    void (*visit_class)(void *context, const struct dex_class *class);
    void *context;
};

/* Returns NULL, or the defect, such as "it is cut off". */
const char *dex_read(const unsigned char *bytes, size_t size, const struct dex_visitor *visitor);
