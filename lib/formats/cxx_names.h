/* As much of C++'s mangling as it takes to tell two builds of one function apart. No locks. */
#pragma once

#include "lib/base/text.h"

/*
 * Sets `name` to "ns::Class::method", without ABI tags and parameters. False for a C symbol, a
 * template, an operator or anything else that it cannot read.
 */
bool cxx_read_name(const char *symbol, struct text *name);

/* The build of the standard library that the symbol's types come from. */
enum cxx_abi {
    CXX_ABI_UNMARKED, /* libstdc++'s old one, or no such type */
    CXX_ABI_CXX11,
    CXX_ABI_LIBCXX,
};

enum cxx_abi cxx_abi_of(const char *symbol);

/* Whether both may have a type of the standard library, or a tag that stands for one. */
bool cxx_may_differ_in_abi(const char *one, const char *other);
