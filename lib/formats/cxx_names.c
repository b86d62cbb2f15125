#include "lib/formats/cxx_names.h"

#include "lib/base/string_util.h"

/* Reads a length-prefixed identifier, such as "3foo". Returns an empty piece if there is none. */
static struct piece cxx_identifier(const char **at)
{
    size_t length = 0;
    for (; is_digit(**at) && length < 1000; ++*at)
        length = length * 10 + (size_t)(**at - '0');
    struct piece word = {*at, strnlen(*at, length) == length ? length : 0};
    *at += word.length;
    return word;
}

bool cxx_read_name(const char *symbol, struct text *name)
{
    text_clear(name);
    if (!starts_with(symbol, "_Z"))
        return false;
    const char *at = symbol + 2 + (symbol[2] == 'L');
    bool nested = *at == 'N';
    at += nested ? 1 + strspn(at + 1, "rVKRO") : 0;
    struct piece word = {0};
    do {
        text_add(name, name->length > 0 ? "::" : "");
        if (word.length > 0 && (*at == 'C' || *at == 'D') && is_digit(at[1])) {
            text_add(name, *at == 'D' ? "~" : "");
            at += 2;
        } else if ((word = cxx_identifier(&at)).length == 0) {
            return false;
        }
        text_add_bytes(name, word.at, word.length);
        while (*at == 'B' && is_digit(at[1])) {
            at++;
            cxx_identifier(&at);
        }
    } while (nested && *at != 'E');
    return *at != 'I' && !name->failed;
}
