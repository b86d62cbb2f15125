/*
 * glob_properties SEED checks that glob_match agrees with a naive matcher, and that it finishes on
 * a pattern that takes a backtracking matcher exponential time.
 */
#include <stdio.h>
#include <string.h>

#include "lib/base/glob.h"
#include "tests/unit/policy_random.h"

enum {
    CASES = 200000
};

static void random_string(char *string, size_t size, const char *alphabet)
{
    size_t length = random_below(size);
    for (size_t i = 0; i < length; i++)
        string[i] = alphabet[random_below(strlen(alphabet))];
    string[length] = '\0';
}

static bool survives_backtracking(void)
{
    AUTO_TEXT struct text pattern = {0};
    AUTO_TEXT struct text string = {0};
    for (int i = 0; i < 1000; i++) {
        text_add(&pattern, "a*");
        text_add(&string, "aaaa");
    }
    text_add(&pattern, "b*");
    return !glob_match(text_string(&pattern), text_string(&string));
}

int main(int count, char **arguments)
{
    random_state = count > 1 ? strtoull(arguments[1], NULL, 10) << 32 : 0;
    size_t matches = 0;
    for (int i = 0; i < CASES; i++) {
        char pattern[9], string[11];
        random_string(pattern, sizeof pattern, "aab***?");
        random_string(string, sizeof string, "aaaabb*?");
        bool expected = naive_glob(pattern, string);
        if (glob_match(pattern, string) != expected) {
            printf("\"%s\" on \"%s\" should give %d\n", pattern, string, expected);
            return 1;
        }
        matches += expected;
    }
    printf("%d cases agree, %zu of them matches\n", CASES, matches);
    return !survives_backtracking();
}
