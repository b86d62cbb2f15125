#include "cli/trace/shape.h"

#include <string.h>

#include "lib/base/random_name.h"

bool shape_add(struct text *out, const char *path, shape_literal *literal)
{
    const char *rest = path;
    size_t start;
    size_t length;
    while (random_name_find(rest, &start, &length)) {
        literal(out, rest, start);
        if (start > 0 || rest == path)
            text_add(out, "*");
        rest += start + length;
    }
    literal(out, rest, strlen(rest));
    return rest != path;
}
