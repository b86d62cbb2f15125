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

enum cxx_abi cxx_abi_of(const char *symbol)
{
    if (strstr(symbol, "7__cxx11") || strstr(symbol, "B5cxx11"))
        return CXX_ABI_CXX11;
    return strstr(symbol, "St3__1") ? CXX_ABI_LIBCXX : CXX_ABI_UNMARKED;
}

/* The old ABI has no tag for return types, and mangles std::string as "Ss" and std:: as "St". */
bool cxx_may_differ_in_abi(const char *one, const char *other)
{
    const char *plain = cxx_abi_of(one) == CXX_ABI_UNMARKED ? one : other;
    return strstr(one, "B5cxx11") || strstr(other, "B5cxx11") || strstr(plain, "Ss") ||
           strstr(plain, "St") || strstr(plain, "Sb");
}
