#include "cli/learn/pattern.h"

#include <limits.h>

#include "cli/common/memory.h"
#include "lib/base/utf8.h"
#include "lib/base/words.h"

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

/* A decomposed accent is valid in a directory only on a machine that has that directory. */
char *pattern_spell(const char *string, bool directory)
{
    struct text out = {0};
    for (const char *at = string; *at;) {
        uint32_t code;
        size_t length = utf8_decode(at, &code);
        bool at_end = at == string || at[length] == '\0';
        bool stray = length > 0 && at_end && is_blank_or_quote(code);
        if (length == 0 || *at == '*' ||
            (directory ? utf8_is_combining(code) : stray || strncmp(at, "${", 2) == 0))
            add_star(&out);
        else if (directory && *at == '$')
            text_add(&out, "$$");
        else
            text_add_bytes(&out, at, length);
        if (directory && stray)
            text_add(&out, "/");
        at += length ? length : 1;
    }
    return memory_need(text_take(&out));
}

/* Past the "1." of the first "1.2" in `string`, or NULL. */
static const char *minor_version_in(const char *string)
{
    for (const char *at = string; *at; at++)
        if (is_digit(at[0]) && at[1] == '.' && is_digit(at[2]))
            return at + 2;
    return NULL;
}

char *pattern_of_versions(const char *name, const char *soname)
{
    if (equals(name, soname))
        return NULL;
    size_t shared = 0;
    while (soname && soname[shared] && soname[shared] == name[shared])
        shared++;
    if (soname && !soname[shared] && strstr(soname, ".so.") && name[shared] == '.' &&
        is_digit(name[shared + 1]))
        return memory_format("%s.*", soname);

    /* Otherwise the first number is taken to be the one that matters. */
    const char *suffix = strstr(name, ".so.");
    /* "libfoo-1.so" and "libfoo-1.2.so" share the first number and its dot. */
    if (shared >= 2 && name[shared - 1] == '.' && is_digit(name[shared - 2]))
        shared -= 2;
    const char *minor = suffix   ? minor_version_in(suffix)
                        : soname ? minor_version_in(name + shared)
                                 : NULL;
    if (!minor || strchr(minor, '*'))
        return NULL;
    const char *end = suffix ? "" : minor + strspn(minor, "0123456789.");
    return memory_format("%.*s*%s", (int)(minor - name), name,
                         *end && end[-1] == '.' ? end - 1 : end);
}

bool pattern_fits(const char *directory, const char *name)
{
    size_t stars = 0;
    for (const char *at = directory; *at; at++)
        stars += *at == '*';
    return stars <= MOST_STARS && strlen(directory) < PATH_MAX && strlen(name) < PATH_MAX;
}
