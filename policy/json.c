#include "policy/json.h"

#include <string.h>
#include <sys/param.h>

#include "lib/base/private_library.h"
#include "policy/syntax.h"

enum {
    FAR = 99 /* an edit distance */
};

/* Visits keys and values in the order of the text, which is the order of the positions. */
static struct json *copy_tree(const cJSON *item, const uint32_t **positions, struct arena *arena)
{
    struct json *value = arena_allocate(arena, sizeof *value);
    if (!value)
        return NULL;
    if (item->string) {
        value->key_at = *(*positions)++;
        if (!(value->key = arena_copy(arena, item->string)))
            return NULL;
    }
    value->at = *(*positions)++;
    value->type = item->type;
    value->number = item->valuedouble;
    if (item->valuestring && !(value->string = arena_copy(arena, item->valuestring)))
        return NULL;
    struct json **link = &value->first;
    for (const cJSON *child = item->child; child; child = child->next, link = &(*link)->next) {
        if (!(*link = copy_tree(child, positions, arena)))
            return NULL;
    }
    return value;
}

/* One bare node at a time: for children, cJSON_Delete might call the host's of that name. */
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
const struct json *json_parse(struct source *source, struct arena *arena)
{
    AUTO_TEXT struct text strict = {0};
    AUTO_TEXT struct text positions = {0};
    struct cjson cjson;
    if (!syntax_check(source, &strict, &positions) || !cjson_open(&cjson, source))
        return NULL;
    cJSON *tree = cjson.parse(strict.data, strict.length + 1, NULL, true);
    const uint32_t *next = (const void *)positions.data;
    const struct json *root = tree ? copy_tree(tree, &next, arena) : NULL;
    release_tree(&cjson, tree);
    if (cjson.library)
        private_library_close(cjson.library);
    if (!root)
        source_out_of_memory(source);
    return root;
}

bool json_expect(struct source *source, const struct json *value, const char *what, int types,
                 const char *expected)
{
    if (!value || value->type & types)
        return true;
    const char *quote = value->key ? "\"" : "";
    const char *name = value->key ? value->key : what;
    if (value->type == cJSON_String)
        return source_fault(source, value->at, "%s%s%s must be %s, not the string \"%.80s\"", quote,
                            name, quote, expected, value->string);
    const char *found = value->type == cJSON_NULL     ? "null"
                        : value->type == cJSON_Number ? "a number"
                        : value->type == cJSON_Array  ? "a list"
                        : value->type == cJSON_Object ? "an object"
                                                      : "a boolean";
    return source_fault(source, value->at, "%s%s%s must be %s, not %s", quote, name, quote,
                        expected, found);
}

static int lower(char character)
{
    return character >= 'A' && character <= 'Z' ? character - 'A' + 'a' : character;
}

/* Insertions, deletions, replacements and swaps of neighbours; a change of case is free. */
static size_t edit_distance(const char *typed, const char *word)
{
    size_t typed_length = strlen(typed);
    size_t word_length = strlen(word);
    unsigned char cost[2 * sizeof(json_word)][sizeof(json_word)];
    if (typed_length >= 2 * sizeof(json_word))
        return FAR;
    for (size_t i = 0; i <= typed_length; i++) {
        for (size_t j = 0; j <= word_length; j++) {
            int best = (int)(i + j);
            if (i > 0 && j > 0)
                best = MIN(MIN(cost[i - 1][j], cost[i][j - 1]) + 1,
                           cost[i - 1][j - 1] + (lower(typed[i - 1]) != word[j - 1]));
            if (i > 1 && j > 1 && lower(typed[i - 1]) == word[j - 2] &&
                lower(typed[i - 2]) == word[j - 1])
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = (unsigned char)best;
        }
    }
    return cost[typed_length][word_length];
}

static const char *nearest_word(const char *typed, const json_word *words)
{
    const char *nearest = NULL;
    size_t least = FAR;
    for (; **words; words++) {
        size_t length = strlen(*words);
        size_t distance = edit_distance(typed, *words);
        bool near = distance <= (length > 4 ? 2 : 1) || strncmp(typed, *words, 3) == 0;
        if (near && distance < least) {
            nearest = *words;
            least = distance;
        }
    }
    return nearest;
}

static const char *list_words(struct text *list, const json_word *words)
{
    for (size_t i = 0; *words[i]; i++)
        text_addf(list, "%s\"%s\"", i == 0 ? "" : *words[i + 1] ? ", " : " or ", words[i]);
    return text_string(list);
}

static bool refuse_key(struct source *source, const struct json *member, const json_word *keys)
{
    const char *nearest = nearest_word(member->key, keys);
    if (nearest)
        return source_fault(source, member->key_at, "unknown key \"%.80s\"; did you mean \"%s\"?",
                            member->key, nearest);
    AUTO_TEXT struct text list = {0};
    return source_fault(source, member->key_at, "unknown key \"%.80s\"; use %s", member->key,
                        list_words(&list, keys));
}

bool json_sort_members(struct source *source, const struct json *object, const json_word *keys,
                       const struct json **members)
{
    for (const struct json *member = object->first; member; member = member->next) {
        size_t i = 0;
        while (*keys[i] && strcmp(keys[i], member->key) != 0)
            i++;
        if (!*keys[i])
            return refuse_key(source, member, keys);
        if (members[i])
            return source_fault(source, member->key_at,
                                "duplicate key \"%s\", first used on line %zu; keep one", keys[i],
                                source_line(source, members[i]->key_at));
        members[i] = member;
    }
    return true;
}

bool json_choose(struct source *source, const struct json *member, const json_word *choices,
                 size_t *choice)
{
    *choice = 0;
    if (!member)
        return true;
    for (; member->type == cJSON_String && *choices[*choice]; ++*choice) {
        if (edit_distance(member->string, choices[*choice]) == 0)
            return true;
    }
    AUTO_TEXT struct text list = {0};
    return json_expect(source, member, NULL, cJSON_Invalid, list_words(&list, choices));
}
