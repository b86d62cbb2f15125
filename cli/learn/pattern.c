#include "cli/learn/pattern.h"

#include <limits.h>
#include <string.h>

#include "cli/common/memory.h"
#include "cli/trace/shape.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/utf8.h"

enum {
    MOST_STARS = 32
};

/* A policy refuses these at either end of a string, as the marks of careless pasting. */
static bool is_blank_or_quote(uint32_t code)
{
    return code <= ' ' || code == '"' || code == '\'' || code == 0xa0 ||
           (code >= 0x2000 && code <= 0x202f) || code == 0x3000 || code == 0xfeff;
}

static void add_star(struct text *out)
{
    if (out->length == 0 || out->data[out->length - 1] != '*')
        text_add(out, "*");
}

static void spell(struct text *out, const char *string, bool directory)
{
    for (const char *at = string; *at;) {
        uint32_t code;
        size_t length = utf8_decode(at, &code);
        bool at_end = at == string || at[length] == '\0';
        bool stray = length > 0 && at_end && is_blank_or_quote(code);
        if (length == 0 || *at == '*' || (!directory && (stray || strncmp(at, "${", 2) == 0)))
            add_star(out);
        else if (directory && *at == '$')
            text_add(out, "$$");
        else
            text_add_bytes(out, at, length);
        if (directory && stray)
            text_add(out, "/");
        at += length ? length : 1;
    }
}

struct pattern pattern_of(const char *path, bool generalise)
{
    AUTO_TEXT struct text shape = {0};
    if (generalise) {
        shape_add(&shape, path, text_add_bytes);
        path = memory_text(&shape);
    }
    AUTO_FREE char *directory = memory_need(path_directory(path));
    struct pattern pattern = {0};
    spell(&pattern.directory, directory, true);
    spell(&pattern.name, path_name(path), false);
    return pattern;
}

bool pattern_has_star(const struct pattern *pattern)
{
    return strchr(memory_text(&pattern->directory), '*') ||
           strchr(memory_text(&pattern->name), '*');
}

bool pattern_fits_policy(const struct pattern *pattern)
{
    size_t stars = 0;
    for (const char *at = memory_text(&pattern->directory); *at; at++)
        stars += *at == '*';
    return stars <= MOST_STARS && pattern->directory.length < PATH_MAX &&
           pattern->name.length < PATH_MAX;
}

void pattern_free(struct pattern *pattern)
{
    text_free(&pattern->directory);
    text_free(&pattern->name);
}
