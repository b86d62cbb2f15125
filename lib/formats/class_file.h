/*
 * Reads the native methods of a Java class file. The bytes are untrusted, and the time taken is
 * linear in their number. No locks.
 */
#pragma once

#include "lib/base/string_util.h"
#include "lib/base/text_buffer.h"

/* The strings are UTF-8. Initialise with {0}, and release with class_file_free. */
struct class_file {
    struct text name;    /* with dots; set only if the class has a native method */
    struct text natives; /* NUL-separated: a name, its descriptor, the next name, ... */
    /* The arguments of its System.loadLibrary calls, if it has natives and all are literals. */
    struct text loads;
    bool needs_all_loads; /* set by the caller, to get `name` and `loads` of any class */
};

/* Returns NULL, or the defect, such as "it is cut off". Out of memory, a text has `failed` set. */
const char *class_file_read(struct class_file *file, const unsigned char *bytes, size_t size);
void class_file_free(struct class_file *file);

/* Appends a name in modified UTF-8, whose surrogate pairs become standard UTF-8. */
void class_file_add_name(struct text *out, struct piece name);
