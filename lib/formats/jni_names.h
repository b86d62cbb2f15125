/* How JNI names native methods and its own versions. No locks. */
#pragma once

#include "lib/base/text.h"
#include "lib/base/words.h"

/*
 * "Java_com_example_Foo_bar", for the caller to free; or NULL. The class may have dots or slashes.
 */
char *jni_symbol(const char *class_name, const char *method);

/* The name that the VM tries next, with the argument types of a descriptor such as "(I[J)V". */
char *jni_long_symbol(const char *short_symbol, const char *descriptor);

/* "foo" for "libfoo.so", "libfoo.so.1", "libfoo" and "foo.so", as System.loadLibrary wants it. */
struct piece jni_bare_name(const char *name);

/* The length of a "Java_" symbol without the argument types that may follow the method's name. */
size_t jni_short_length(const char *symbol);

/*
 * Sets `name` to "com.example.Foo.bar" for a "Java_" symbol, and `arguments` to "(I[J)" if it gives
 * their types, or else empties it.
 */
void jni_read_symbol(const char *symbol, struct text *name, struct text *arguments);

/* The versions that a VM accepts from JNI_OnLoad. */
struct jni_versions {
    int32_t oldest;
    int32_t newest;
};

enum {
    JNI_NEWEST_KNOWN = 0x180000
};

bool jni_is_version(int32_t version);
bool jni_accepts(struct jni_versions accepted, int32_t version);

/* Adds "JNI_VERSION_1_2, 1_4 or 1_6". */
void jni_add_versions(struct text *out, struct jni_versions accepted);

/* Adds "JNI_VERSION_1_6", or the number if it is no version. */
void jni_add_version(struct text *out, int32_t value);
