#include "policy/json.h"

#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "lib/base/utf8.h"

#define WHITE_SPACE " \t\r\n"
#define BAD_ESCAPE "a backslash that starts no valid JSON escape; paths use /"

enum {
    MAX_DEPTH = 32,      /* cJSON recurses for each level, perhaps on a small thread stack */
    MAX_VALUES = 500000, /* bounds the memory that cJSON takes from the host */
};

static bool is_curly_quote(uint32_t code)
{
    return (code >= 0x2018 && code <= 0x201f) || code == 0xab || code == 0xbb || code == 0xff02;
}

/*
 * Reports the character at `bad`, which is not allowed there. A curly quote from `start` on is
 * reported instead, because a string that was meant to end at one runs on and fails only later.
 */
static bool report_character(struct policy_source *source, const char *start, const char *bad)
{
    size_t offset;
    uint32_t code;
    do {
        offset = (size_t)(start - source->text.data);
        code = utf8_next(&start);
    } while (start <= bad && !is_curly_quote(code));

    if (is_curly_quote(code))
        return source_fail_at(source, offset, "a curly quote (U+%04X); use straight double quotes",
                              code);
    if (starts_with(bad, "\\u0000"))
        return source_fail_at(source, offset, "\\u0000 would cut this string short; remove it");
    if (code == '\\')
        return source_fail_at(source, offset, BAD_ESCAPE);
    if (code == '\0' || code == '\n' || code == '\r')
        return source_fail_at(source, offset,
                              "a string does not end on its line; close it with \"");
    if (code < ' ' || code > '~')
        return source_fail_at(source, offset, "the character U+%04X is not allowed here; remove it",
                              code);
    size_t length = strcspn(bad, WHITE_SPACE ",:[]{}\"");
    return source_fail_at(source, offset,
                          "%.*s is not a JSON value; put keys and strings in double quotes, and "
                          "write true and false in lower case",
                          length < 60 ? (int)length : 60, bad);
}

/*
 * Returns the closing quote of the string at `at`, or else the first thing in it that cJSON would
 * wrongly accept: a control character, or a \u that is zero or malformed, which cJSON reads as NUL.
 */
static const char *string_end(const char *at)
{
    for (at++; *at != '"' && (uint8_t)*at >= ' '; at++) {
        if (starts_with(at, "\\u0000") ||
            (starts_with(at, "\\u") && strspn(at + 2, "0123456789abcdefABCDEF") < 4))
            break;
        at += at[0] == '\\' && (at[1] == '"' || at[1] == '\\');
    }
    return at;
}

/*
 * Returns the end of the line that `at` is on. U+0085, U+2028 and U+2029 count as line ends because
 * some editors show them so. The caller then refuses them, so no comment hides a line that looks
 * live.
 */
static const char *line_end(const char *at)
{
    for (const char *next = at;; at = next) {
        uint32_t code = utf8_next(&next);
        if (!code || code == '\n' || code == '\r' || code == 0x85 || code == 0x2028 ||
            code == 0x2029)
            return at;
    }
}

/* Returns the length of the token or comment at `at`, or 0 after reporting an error. */
static size_t token_length(struct policy_source *source, const char *previous, const char *at)
{
    if (*at == '"') {
        const char *end = string_end(at);
        return *end == '"' ? (size_t)(end + 1 - at) : report_character(source, at, end);
    }
    if (strchr("{}[],:", *at))
        return 1;
    if (*at == '#' || starts_with(at, "//"))
        return (size_t)(line_end(at) - at);
    if (starts_with(at, "/*")) {
        const char *end = strstr(at + 2, "*/");
        return end ? (size_t)(end + 2 - at)
                   : source_fail_at(source, (size_t)(at - source->text.data),
                                    "this comment never ends; close it with */");
    }
    if (starts_with(at, "true") || starts_with(at, "null") || starts_with(at, "false"))
        return *at == 'f' ? 5 : 4;
    if (is_digit(*at) || *at == '-')
        return strspn(at, "0123456789+-.eE");
    return report_character(source, previous && at[-1] == '"' ? previous : at, at);
}

/*
 * Makes `json`, a copy of the source, fit for cJSON by blanking its comments and trailing commas.
 * Adds to `offsets` an int for each value, in order: where the value starts, or where its key does.
 */
static bool prepare(struct policy_source *source, char *json, struct text *offsets)
{
    const char *text = text_string(&source->text), *previous = NULL;
    int depth = 0;
    bool may_be_trailing = false; /* the previous token is a comma that follows a value */
    size_t length;
    for (const char *at = text; *(at += strspn(at, WHITE_SPACE)); at += length) {
        size_t offset = (size_t)(at - text);
        if (!(length = token_length(source, previous, at)))
            return false;
        if (*at == '#' || *at == '/') {
            memset(json + offset, ' ', length);
            continue;
        }
        bool closes = *at == '}' || *at == ']';
        if (closes && may_be_trailing)
            json[previous - text] = ' ';
        may_be_trailing = *at == ',' && previous && !strchr("{[,:", *previous);
        /* cJSON's decimal point depends on the host's locale, so turn "version": 1.0 into 1. */
        if (starts_with(at, "1.") && strspn(at + 2, "0") == length - 2)
            memset(json + offset + 1, ' ', length - 1);
        if (!closes && (!previous || strchr("{[,", *previous)))
            text_add_bytes(offsets, (const char *)&(int){(int)offset}, sizeof(int));
        if (offsets->length > MAX_VALUES * sizeof(int))
            return source_fail_at(source, offset,
                                  "more than 500,000 values; is this file a policy?");
        depth += (*at == '{' || *at == '[') - closes;
        if (depth > MAX_DEPTH)
            return source_fail_at(source, offset,
                                  "nested more than 32 levels deep; a policy needs 4");
        previous = at;
    }
    if (!previous)
        return source_fail_at(source, 0,
                              "the policy is empty; the smallest one is {\"allow\": []}");
    return !offsets->failed || source_out_of_memory(source);
}

/* Gives each node its offset, in the order of the text. Returns the first offset left over. */
static const int *store_offsets(cJSON *node, const int *offsets)
{
    for (; node; node = node->next) {
        node->valueint = *offsets;
        offsets = store_offsets(node->child, offsets + 1);
    }
    return offsets;
}

bool json_parse(struct json_document *document, struct policy_source *source)
{
    AUTO_FREE char *json = strdup(text_string(&source->text));
    AUTO_TEXT struct text offsets = {0};
    struct cjson cjson;
    if (!json)
        return source_out_of_memory(source);
    if (!prepare(source, json, &offsets) || !cjson_open(&cjson, source))
        return false;

    /* cJSON says only where it stopped, so errno has to tell a failed malloc from bad syntax. */
    const char *end = json;
    errno = 0;
    *document =
        (struct json_document){cjson, cjson.parse(json, source->text.length + 1, &end, false)};
    if (!document->root && errno == ENOMEM)
        return source_out_of_memory(source);
    if (!document->root)
        return source_fail_at(
            source, (size_t)(end - json), "%s",
            *end == '\0' ? "the file ends before all brackets are closed; is it cut short?"
            : *end == '\\'
                ? BAD_ESCAPE
                : "invalid JSON; look here for a missing or extra comma, colon or bracket");
    store_offsets(document->root, (const void *)offsets.data);
    if (!json_check_type(source, document->root, cJSON_Object,
                         "a policy, which is an object in { }"))
        return false;
    end += strspn(end, WHITE_SPACE);
    return !*end || source_fail_at(
                        source, (size_t)(end - json),
                        "text after the '}' that closes the policy; remove it, or move it inside");
}

/*
 * Frees the nodes one by one, since cJSON_Delete frees a child by a call through its PLT, which
 * could reach a function of that name in the host.
 */
static void release_tree(const struct cjson *cjson, cJSON *node)
{
    for (cJSON *next; node; node = next) {
        next = node->next;
        release_tree(cjson, node->child);
        node->child = node->next = NULL;
        cjson->release(node);
    }
}

void json_close(struct json_document *document)
{
    release_tree(&document->cjson, document->root);
    cjson_close(&document->cjson);
}

const cJSON *json_member(const cJSON *object, const char *key)
{
    const cJSON *member = object->child;
    while (member && !equals(member->string, key))
        member = member->next;
    return member;
}

const char *json_list_end(struct policy_source *source, const cJSON *member, const char **last)
{
    int depth = 0;
    for (const char *at = source->text.data + member->valueint;;) {
        at += strspn(at, WHITE_SPACE);
        depth += (*at == '[') - (*at == ']');
        if (*at == ']' && depth == 0)
            return at;
        bool is_comment = *at == '#' || *at == '/';
        at += token_length(source, NULL, at);
        *last = is_comment ? *last : at - 1;
    }
}

/* Adds "a b c" to `out` as `"a", "b" or "c"`, and returns the result. */
static const char *quote_words(struct text *out, const char *words)
{
    EACH_PIECE (word, words, " ") {
        const char *separator = word.at == words ? "" : word.at[word.length] ? ", " : " or ";
        text_addf(out, "%s\"%.*s\"", separator, (int)word.length, word.at);
    }
    return text_string(out);
}

/* Returns a bit for each letter in the word, so that "dney", "Denny" and "deny" compare equal. */
static uint32_t letter_set(const char *word, size_t length)
{
    uint32_t letters = 0;
    for (size_t i = 0; i < length; i++)
        letters |= is_letter(word[i]) ? 1u << (lower_case(word[i]) - 'a') : 0;
    return letters;
}

static bool report_unknown_key(struct policy_source *source, const cJSON *member, const char *keys)
{
    const char *typed = member->string;
    EACH_PIECE (key, keys, " ")
        if (letter_set(typed, strlen(typed)) == letter_set(key.at, key.length) ||
            strncmp(typed, key.at, 3) == 0)
            return json_fail(source, member, "unknown key \"%.80s\"; did you mean \"%.*s\"?", typed,
                             (int)key.length, key.at);
    AUTO_TEXT struct text list = {0};
    return json_fail(source, member, "unknown key \"%.80s\"; use %s", typed,
                     quote_words(&list, keys));
}

bool json_check_keys(struct policy_source *source, const cJSON *object, const char *keys)
{
    for (const cJSON *member = object->child; member; member = member->next) {
        if (!is_in_list(member->string, keys, " "))
            return report_unknown_key(source, member, keys);
        if (json_member(object, member->string) != member)
            return json_fail(source, member, "duplicate key \"%s\"; keep one", member->string);
    }
    return true;
}

bool json_check_type(struct policy_source *source, const cJSON *value, int types,
                     const char *expected)
{
    if (!value || value->type & types)
        return true;
    AUTO_TEXT struct text subject =
        value->string ? text_of("\"%s\"", value->string) : text_of("this value");
    if (value->type == cJSON_String)
        return json_fail(source, value, "%s must be %s, not the string \"%.80s\"",
                         text_string(&subject), expected, value->valuestring);
    const char *found = value->type == cJSON_NULL     ? "null"
                        : value->type == cJSON_Number ? "a number"
                        : value->type == cJSON_Array  ? "a list"
                        : value->type == cJSON_Object ? "an object"
                                                      : "a boolean";
    return json_fail(source, value, "%s must be %s, not %s", text_string(&subject), expected,
                     found);
}

bool json_is_choice(const cJSON *value, const char *choices)
{
    const char *word = value ? value->valuestring : NULL;
    return word && piece_is_in_list_any_case((struct piece){word, strlen(word)}, choices);
}

bool json_check_choice(struct policy_source *source, const cJSON *value, const char *choices)
{
    AUTO_TEXT struct text list = {0};
    return !value || json_is_choice(value, choices) ||
           json_check_type(source, value, cJSON_Invalid, quote_words(&list, choices));
}
