#include "cli/trace/json_in.h"

#include <sys/param.h>

#include "lib/base/cleanup.h"
#include "lib/base/escape.h"

/* The arena parses twice as fast as malloc, and limits the memory that one line can take. */
static max_align_t arena[(8 << 20) / sizeof(max_align_t)];
static size_t arena_used;

void *json_in_allocate(size_t size)
{
    if (size > sizeof arena - arena_used)
        return NULL;
    void *block = (char *)arena + arena_used;
    arena_used += roundup(size, _Alignof(max_align_t));
    return block;
}

static void free_nothing(UNUSED void *block)
{
}

void json_in_replace_bad_escapes(char *line, size_t length)
{
    char *end = line + length;
    for (char *at = line; (at = memchr(at, '\\', (size_t)(end - at))); at += 2) {
        int32_t unit = escape_code_unit(at);
        bool is_surrogate = unit >= 0xd800 && unit <= 0xdfff;
        if (is_surrogate && unit < 0xdc00 && (escape_code_unit(at + 6) & ~0x3ff) == 0xdc00)
            at += 6;
        else if (is_surrogate || unit == 0)
            memcpy(at + 2, (char[]){'f', 'f', 'f', 'd'}, 4);
        else if (unit < 0 && at[1] == 'u')
            at[1] = 'U'; /* cJSON would take the malformed escape for \u0000, but rejects \U. */
    }
}

struct json_in json_in_parse(const char *text, size_t length)
{
    struct json_in json = {.arena_mark = arena_used};
    const char *end = text;
    /* The hooks are global, and the policy parser expects cJSON to use malloc. */
    cJSON_InitHooks(&(cJSON_Hooks){json_in_allocate, free_nothing});
    json.root = cJSON_ParseWithLengthOpts(text, length, &end, false);
    cJSON_InitHooks(NULL);
    json.length = (size_t)(end - text);
    /* cJSON accepts a raw NUL, which would cut a string, and the colour codes that grep adds. */
    if (json.root && (memchr(text, '\0', json.length) || memchr(text, '\033', json.length)))
        json.root = NULL;
    return json;
}

void json_in_free(const struct json_in *json)
{
    arena_used = json->arena_mark;
}

cJSON *json_in_member(const cJSON *object, const char *key)
{
    cJSON *found = NULL;
    for (cJSON *member = cJSON_IsObject(object) ? object->child : NULL; member;
         member = member->next)
        if (json_in_key_is(member, key))
            found = member;
    return found;
}

int64_t json_in_count(const cJSON *value)
{
    double number = cJSON_IsNumber(value) ? value->valuedouble : -1;
    bool is_count = number >= 0 && number <= 1e18 && number == (double)(int64_t)number;
    return is_count ? (int64_t)number : INT64_MIN;
}
