/*
 * What a class file says about native code. Any bytes give an answer, in time that grows with their
 * number. No locks.
 */
#pragma once

#include "lib/base/text.h"

/* Start from {0}; one serves for any number of files. The strings are UTF-8, with dots in names. */
struct class_file {
    struct text name;    /* only set if it has a native method */
    struct text natives; /* for EACH_STRING: a name, its descriptor, the next name, ... */
    /* Likewise its arguments to System.loadLibrary, if it has natives and all are literals. */
    struct text loads;
};

/* NULL, or what is wrong, as in "it is cut off". Check the texts for `failed`. */
const char *class_file_read(struct class_file *file, const unsigned char *bytes, size_t size);
void class_file_free(struct class_file *file);
