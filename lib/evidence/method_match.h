/* Compares a library's symbols with the one that a native method needs. No locks. */
#pragma once

#include "lib/base/text_buffer.h"

/* How a symbol differs from the wanted one, closest first. */
enum method_match {
    METHOD_EXACT,
    METHOD_OVERLOAD,   /* the right name, followed by argument types */
    METHOD_ESCAPE,     /* wrong underscores or escapes, such as "_" for "_1" */
    METHOD_CASE,       /* the wrong letter case */
    METHOD_NESTED,     /* the method's name, in an outer or a nested class */
    METHOD_MISSPELT,   /* the right class, and nearly the method's name */
    METHOD_SAME_CLASS, /* another method of the right class */
    METHOD_RELOCATED,  /* the class as it was before shading: org.a.B for my.org.a.B */
    METHOD_PACKAGE,    /* the class and method names, in another package */
    METHOD_CLASS,      /* the method's name, in another class */
    METHOD_UNRELATED,  /* any other JNI function */
    METHOD_NONE,
};

/* Set the first three members, zero the rest, and finish with method_matcher_free. */
struct method_matcher {
    const char *class_name; /* "com.example.Foo" */
    const char *method;
    const char *symbol;

    /* The members below describe the symbol that was read last, if it was a JNI function. */
    bool mangled;            /* the symbol has C++ linkage */
    struct text their_class; /* "com.example.Foo" */
    const char *their_method;
    struct text arguments; /* "(I[J)", or empty */
    struct text plain;     /* the symbol without C++'s mangling */
};

enum method_match method_match(struct method_matcher *matcher, const char *symbol);
void method_matcher_free(struct method_matcher *matcher);

/* Parses `symbol` into the matcher without comparing it. Returns false unless it is for JNI. */
bool method_read_symbol(struct method_matcher *matcher, const char *symbol);

/* The symbol that a matcher read last, and where it was found. */
struct method_near {
    enum method_match match; /* closer than METHOD_UNRELATED */
    const char *symbol;
    bool exported;
    const char *path;
};

struct elf_symbol;

/*
 * A symbol visitor. Sets `*wanted`, a name, to NULL on finding it with or without argument types.
 */
bool method_match_overload(void *wanted, const struct elf_symbol *symbol);
