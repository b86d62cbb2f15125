#include "lib/resolver/path_list.h"

#include "lib/base/cleanup.h"

enum {
    MAX_PATH = 511 /* musl and bionic skip a file whose path is longer */
};

size_t path_list_token(const char *at, const char *word)
{
    if (at[0] != '$')
        return 0;
    bool braced = at[1] == '{';
    size_t end = 1 + braced + strlen(word);
    return starts_with(at + 1 + braced, word) && (!braced || at[end] == '}') ? end + braced : 0;
}

bool path_list_expand(struct text *out, struct piece string, struct token_values values)
{
    /* Tokens could multiply a hostile string's length. glibc expands one path, others a list. */
    size_t limit = values.glibc_syntax ? 8192 : 1 << 20;
    const char *tokens[][2] = {
        {"ORIGIN", values.origin}, {"LIB", values.lib}, {"PLATFORM", values.platform}};
    const char *rest = string.at, *end = rest + string.length;
    bool complete = true;
    for (const char *at; out->length < limit && (at = memchr(rest, '$', (size_t)(end - rest)));) {
        text_add_bytes(out, rest, (size_t)(at - rest));
        const char *value = values.glibc_syntax ? "$" : NULL;
        rest = at + 1;
        for (size_t i = 0; i < COUNT_OF(tokens); i++) {
            size_t length = path_list_token(at, tokens[i][0]);
            bool runs_on = at[1] != '{' && (is_alphanumeric(at[length]) || at[length] == '_');
            if (length > 0 && !(runs_on && values.glibc_syntax)) {
                value = tokens[i][1];
                rest = at + length;
            }
        }
        text_add_bytes(out, value ? value : at, value ? strlen(value) : (size_t)(rest - at));
        complete &= value != NULL;
    }
    text_add_bytes(out, rest, (size_t)(end - rest));
    return complete;
}

bool path_list_try(struct lookup *lookup, const char *list, struct path_list_rules rules)
{
    AUTO_TEXT struct text path = {0};
    EACH_PIECE (directory, list, rules.separators) {
        text_clear(&path);
        text_add_bytes(&path, directory.at, directory.length);
        if (!rules.hides_absent || access(text_string(&path), F_OK) == 0)
            lookup_add_searched(lookup, text_string(&path));
        text_addf(&path, "/%s", lookup->name);
        if (!lookup_check_text(lookup, &path) || !lookup_step(lookup) ||
            (path.length <= MAX_PATH && rules.ends_at(lookup, path.data)))
            return true;
    }
    return false;
}
