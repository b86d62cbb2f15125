/* Converts between native methods and their JNI symbols, and names JNI versions. No locks. */
#pragma once

#include "lib/base/string_util.h"
#include "lib/base/text_buffer.h"

/*
 * Tells whether two classes, named with dots, seem to belong to one project: one's package is in
 * the other's, or both are in the same package of three levels.
 */
bool jni_classes_are_related(const char *one, const char *other);

/* Tells whether a class belongs to the JDK, JNA, jffi or JNR, which act for the application. */
bool jni_is_jdk_or_binding(const char *name);

/*
 * Returns a symbol such as "Java_com_example_Foo_bar" for the caller to free, or NULL if memory
 * runs out. The class name may have dots or slashes.
 */
char *jni_symbol(const char *class_name, const char *method);

/* Returns the overloaded symbol for a descriptor such as "(I[J)V", to be freed; or NULL. */
char *jni_long_symbol(const char *short_symbol, const char *descriptor);

/* Returns the bare name "foo" for "libfoo.so", "libfoo.so.1", "libfoo" or "foo.so". */
struct piece jni_bare_name(const char *name);

/* Returns the length of a "Java_" symbol without the argument types that may end it. */
size_t jni_short_length(const char *symbol);

/*
 * Unmangles a "Java_" symbol. Sets `name` to "com.example.Foo.bar", and `arguments` to "(I[J)", or
 * to nothing if the symbol has no argument types.
 */
void jni_read_symbol(const char *symbol, struct text *name, struct text *arguments);

/* The range of versions that a VM accepts from JNI_OnLoad. */
struct jni_versions {
    int32_t oldest;
    int32_t newest;
};

enum {
    JNI_NEWEST_KNOWN = 0x180000
};

bool jni_is_version(int32_t version);
bool jni_accepts(struct jni_versions accepted, int32_t version);

/* Appends a list such as "JNI_VERSION_1_2, 1_4 or 1_6". */
void jni_add_versions(struct text *out, struct jni_versions accepted);

/* Appends a name such as "JNI_VERSION_1_6", or the number if `value` is not a JNI version. */
void jni_add_version(struct text *out, int32_t value);
