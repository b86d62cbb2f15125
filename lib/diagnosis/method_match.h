/* How a library's symbol differs from the one that a native method needs. No locks. */
#pragma once

#include "lib/base/text.h"

/* From the closest down. */
enum method_match {
    METHOD_EXACT,
    METHOD_OVERLOAD, /* it names argument types */
    METHOD_ESCAPE,
    METHOD_CASE,
    METHOD_NESTED,   /* one of the two classes is inside the other */
    METHOD_MISSPELT, /* the same class, and nearly the same name */
    METHOD_SIBLING,  /* the same class */
    METHOD_RELOCATED,
    METHOD_PACKAGE,
    METHOD_CLASS,
    METHOD_STRANGER, /* some other native method */
    METHOD_NONE,
};

/* Start from the first three members, and end with method_matcher_free. */
struct method_matcher {
    const char *class_name; /* with dots */
    const char *method;
    const char *symbol;

    /* Of the last symbol, unless that was METHOD_NONE. */
    bool mangled;            /* by C++ */
    struct text their_class; /* with dots */
    const char *their_method;
    struct text arguments; /* "(I[J)", or empty */
    struct text plain;     /* the symbol without C++'s mangling */
};

enum method_match method_match(struct method_matcher *matcher, const char *symbol);
void method_matcher_free(struct method_matcher *matcher);

/* Only sets the members that describe the symbol. False unless it is a function for JNI. */
bool method_read_symbol(struct method_matcher *matcher, const char *symbol);

struct method_near {
    enum method_match match; /* closer than METHOD_STRANGER */
    const char *symbol;      /* the one that the matcher was given last */
    bool exported;
    const char *path; /* of its library */
};

/* Adds why that symbol does not serve, and the remedy. `source` is where the class came from. */
void method_add_difference(struct text *message, const struct method_matcher *matcher,
                           const struct method_near *near, const char *source);
