#include "policy/json.h"

#include <errno.h>
#include <string.h>

#include "policy/cjson.h"
#include "policy/syntax.h"

struct copier {
    struct arena *arena;
    const char *positions;
};

static uint32_t next_position(struct copier *copier)
{
    uint32_t position;
    memcpy(&position, copier->positions, sizeof position);
    copier->positions += sizeof position;
    return position;
}

static enum json_type type_of(const cJSON *item)
{
    if (item->type & (cJSON_True | cJSON_False))
        return JSON_BOOLEAN;
    if (item->type & cJSON_Number)
        return JSON_NUMBER;
    if (item->type & cJSON_String)
        return JSON_STRING;
    if (item->type & cJSON_Array)
        return JSON_ARRAY;
    return item->type & cJSON_Object ? JSON_OBJECT : JSON_NULL;
}

/* Visits keys and values in the order of the text, which is the order of the positions. */
static struct json *copy_tree(struct copier *copier, const cJSON *item)
{
    struct json *value = arena_allocate(copier->arena, sizeof *value);
    if (!value)
        return NULL;
    if (item->string) {
        value->key_at = next_position(copier);
        if (!(value->key = arena_copy(copier->arena, item->string)))
            return NULL;
    }
    value->at = next_position(copier);
    value->type = type_of(item);
    value->number = item->type & cJSON_True ? 1 : item->valuedouble;
    if (item->valuestring && !(value->string = arena_copy(copier->arena, item->valuestring)))
        return NULL;
    struct json **link = &value->first;
    for (const cJSON *child = item->child; child; child = child->next, link = &(*link)->next) {
        if (!(*link = copy_tree(copier, child)))
            return NULL;
    }
    return value;
}

/* One bare node at a time: for children, cJSON_Delete might call the host's function of that name.
 */
static void release_tree(const struct cjson *cjson, cJSON *item)
{
    while (item) {
        cJSON *next = item->next;
        release_tree(cjson, item->child);
        item->child = item->next = NULL;
        cjson->release(item);
        item = next;
    }
}

/* Parsing resets cJSON's global error, to the same zeros in every thread. We never read it. */
static const struct json *parse_checked(struct source *source, const struct syntax *syntax,
                                        struct arena *arena)
{
    struct cjson cjson;
    const char *cause = cjson_open(&cjson);
    if (cause) {
        source_fail(source, errno, "%s", cause);
        return NULL;
    }
    cJSON *tree = cjson.parse(syntax->strict.data, syntax->strict.length + 1, NULL, true);
    struct copier copier = {.arena = arena, .positions = syntax->positions.data};
    const struct json *root = tree ? copy_tree(&copier, tree) : NULL;
    release_tree(&cjson, tree);
    cjson_close(&cjson);
    if (!root)
        source_out_of_memory(source);
    return root;
}

const struct json *json_parse(struct source *source, struct arena *arena)
{
    struct syntax syntax = {0};
    const struct json *root =
        syntax_check(source, &syntax) ? parse_checked(source, &syntax, arena) : NULL;
    syntax_free(&syntax);
    return root;
}
