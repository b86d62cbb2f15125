#include "policy/words.h"

#include <string.h>

enum {
    FAR = 99
};

static int lower(char character)
{
    return character >= 'A' && character <= 'Z' ? character - 'A' + 'a' : character;
}

static size_t smaller(size_t one, size_t other)
{
    return one < other ? one : other;
}

/* Insertions, deletions, replacements and swaps of neighbours; a change of case is free. */
static size_t edit_distance(const char *typed, const char *word)
{
    size_t typed_length = strlen(typed);
    size_t word_length = strlen(word);
    unsigned char cost[2 * sizeof(policy_word)][sizeof(policy_word)];
    if (typed_length >= 2 * sizeof(policy_word))
        return FAR;
    for (size_t i = 0; i <= typed_length; i++) {
        for (size_t j = 0; j <= word_length; j++) {
            size_t best = i + j;
            if (i > 0 && j > 0)
                best = smaller(smaller(cost[i - 1][j], cost[i][j - 1]) + 1,
                               cost[i - 1][j - 1] + (lower(typed[i - 1]) != word[j - 1]));
            if (i > 1 && j > 1 && lower(typed[i - 1]) == word[j - 2] &&
                lower(typed[i - 2]) == word[j - 1])
                best = smaller(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = (unsigned char)best;
        }
    }
    return cost[typed_length][word_length];
}

static const char *nearest_word(const char *typed, const policy_word *words)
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

static const char *list_words(struct text *list, const policy_word *words)
{
    for (size_t i = 0; *words[i]; i++)
        text_addf(list, "%s\"%s\"", i == 0 ? "" : *words[i + 1] ? ", " : " or ", words[i]);
    return text_string(list);
}

static bool refuse_key(struct source *source, const struct json *member, const policy_word *keys)
{
    const char *nearest = nearest_word(member->key, keys);
    if (nearest)
        return source_fault(source, member->key_at, "unknown key \"%.80s\"; did you mean \"%s\"?",
                            member->key, nearest);
    AUTO_TEXT struct text list = {0};
    return source_fault(source, member->key_at, "unknown key \"%.80s\"; use %s", member->key,
                        list_words(&list, keys));
}

bool words_sort_members(struct source *source, const struct json *object, const policy_word *keys,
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

bool words_choose(struct source *source, const struct json *member, const policy_word *choices,
                  size_t *choice)
{
    *choice = 0;
    if (!member)
        return true;
    for (; member->type == JSON_STRING && *choices[*choice]; ++*choice) {
        if (edit_distance(member->string, choices[*choice]) == 0)
            return true;
    }
    AUTO_TEXT struct text list = {0};
    return words_refuse_type(source, member, member->key, list_words(&list, choices));
}

bool words_refuse_type(struct source *source, const struct json *value, const char *what,
                       const char *expected)
{
    static const policy_word types[] = {
        [JSON_NULL] = "null",    [JSON_BOOLEAN] = "a boolean", [JSON_NUMBER] = "a number",
        [JSON_ARRAY] = "a list", [JSON_OBJECT] = "an object",
    };
    const char *quote = what == value->key ? "\"" : "";
    if (value->type == JSON_STRING)
        return source_fault(source, value->at, "%s%s%s must be %s, not the string \"%.80s\"", quote,
                            what, quote, expected, value->string);
    return source_fault(source, value->at, "%s%s%s must be %s, not %s", quote, what, quote,
                        expected, types[value->type]);
}
