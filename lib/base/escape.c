#include "lib/base/escape.h"

#include "lib/base/string_util.h"
#include "lib/base/utf8.h"

/* Matches C0 and C1 controls, DEL, line and paragraph separators, and bidirectional overrides. */
static bool is_control(uint32_t code)
{
    return code < 0x20 || (code >= 0x7f && code <= 0x9f) || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

/* Copies the leading printable ASCII, up to a quote or backslash, and returns the rest. */
static const char *add_plain_run(struct text *out, const char *string)
{
    const char *end = string;
    while (*end >= ' ' && *end <= '~' && *end != '"' && *end != '\\')
        end++;
    text_add_bytes(out, string, (size_t)(end - string));
    return end;
}

enum style {
    AS_JSON,
    AS_LINE,
    AS_UTF8, /* escapes only what is not valid UTF-8 */
};

static void add_escaped(struct text *out, const char *string, enum style style)
{
    /* The characters that become a backslash and the letter at the same place in `letters`. */
    static const char specials[][6] = {
        [AS_JSON] = "\\\n\r\t\"", [AS_LINE] = "\\\n\r\t", [AS_UTF8] = ""};
    static const char letters[] = "\\nrt\"";
    while (*(string = add_plain_run(out, string))) {
        uint32_t code;
        size_t length = utf8_decode(string, &code);
        const char *special = strchr(specials[style], *string);
        if (special) {
            text_add_bytes(out, (char[]){'\\', letters[special - specials[style]]}, 2);
        } else if (length > 0 && (style == AS_UTF8 || !is_control(code))) {
            text_add_bytes(out, string, length);
        } else if (style == AS_JSON) {
            text_addf(out, "\\u%04x", length > 0 ? (unsigned)code : 0xfffd);
        } else {
            text_addf(out, "\\x%02x", (unsigned char)*string);
            length = 1;
        }
        string += length ? length : 1;
    }
}

void escape_json(struct text *out, const char *string)
{
    if (!string) {
        text_add(out, "null");
        return;
    }
    text_add(out, "\"");
    add_escaped(out, string, AS_JSON);
    text_add(out, "\"");
}

void escape_line(struct text *out, const char *string)
{
    add_escaped(out, string, AS_LINE);
}

void escape_shell(struct text *out, const char *string)
{
    const char *at = string;
    while (is_alphanumeric(*at) || (*at && strchr("/._-+,=@%:", *at)))
        at++;
    const char *quote = *at || !*string ? "'" : "";
    text_add(out, quote);
    /* Write a quote as '"'"' and not with a backslash, which escape_line would later double. */
    for (at = string; *at; at++)
        text_add_bytes(out, *at == '\'' ? "'\"'\"'" : at, *at == '\'' ? 5 : 1);
    text_add(out, quote);
}

void escape_invalid_utf8(struct text *out, const char *string)
{
    add_escaped(out, string, AS_UTF8);
}

int32_t escape_code_unit(const char *at)
{
    int32_t unit = at[0] == '\\' && at[1] == 'u' ? 0 : -1;
    for (int i = 2; i < 6 && unit >= 0; i++)
        unit = hex_value(at[i]) < 0 ? -1 : unit * 16 + hex_value(at[i]);
    return unit;
}
