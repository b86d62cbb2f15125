/* Demangles just enough of a C++ symbol to compare two builds of one function. No locks. */
#pragma once

#include "lib/base/text_buffer.h"

/*
 * Sets `name` to "ns::Class::method", without ABI tags and parameters. Returns false for a C
 * symbol, a template, an operator or any other unsupported form.
 */
bool cxx_read_name(const char *symbol, struct text *name);

/* The ABI of the standard library whose types appear in a symbol. */
enum cxx_abi {
    CXX_ABI_UNMARKED, /* libstdc++'s old ABI, or the symbol has no standard type */
    CXX_ABI_CXX11,
    CXX_ABI_LIBCXX,
};

enum cxx_abi cxx_abi_of(const char *symbol);

/* Tells whether two symbols could differ only in how they mangle the standard library's types. */
bool cxx_may_differ_in_abi(const char *one, const char *other);
