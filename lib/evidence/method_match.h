/* Compares a library's symbols with the one that a native method needs, and a class's members with
 * the one that a library looks up. No locks. */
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

/*
 * Looks among the methods or fields of a class for one that a JNI lookup did not find. Set the
 * first three members, and zero the rest.
 */
struct member_search {
    const char *name;
    const char *signature;
    bool fields;

    /* The members called `name`, as a NUL-separated list. Each is 's' (static) or '-', then 'n'
     * (native) or '-', then the signature: "s-(I)V". */
    struct text same_name;
    struct text alike;   /* a member with the right signature and nearly the right name */
    struct text renamed; /* a member with the right signature and a name such as R8 makes up */
    bool has_member_a;   /* "a" is the first name that R8 gives out */
};

#define AUTO_MEMBER_SEARCH __attribute__((cleanup(member_search_free)))

/* Returns whether a member of this name may matter, so that its signature is worth reading. */
bool member_search_wants(const struct member_search *search, const char *name);

/* Offers a member to the search. `access` holds the member's access flags. */
void member_search_offer(struct member_search *search, const char *name, const char *signature,
                         int access);
void member_search_free(struct member_search *search);

struct elf_symbol;

/*
 * A symbol visitor. Sets `*wanted`, a name, to NULL on finding it with or without argument types.
 */
bool method_match_overload(void *wanted, const struct elf_symbol *symbol);
