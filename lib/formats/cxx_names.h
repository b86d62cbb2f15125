/* Demangles just enough of a C++ symbol to compare two builds of one function. No locks. */
#pragma once

#include "lib/base/text_buffer.h"

/*
 * Sets `name` to "ns::Class::method", without ABI tags and parameters. Returns false for a C
 * symbol, a template, an operator or any other unsupported form.
 */
bool cxx_read_name(const char *symbol, struct text *name);
