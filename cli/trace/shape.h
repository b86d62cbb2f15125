/* A path's shape is what stays the same from run to run: each random stretch becomes a star. */
#pragma once

#include "lib/base/text.h"

typedef void shape_literal(struct text *out, const char *bytes, size_t length);

/* `literal` adds the parts between the stars. Returns whether there was a star. */
bool shape_add(struct text *out, const char *path, shape_literal *literal);
